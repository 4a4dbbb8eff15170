# The compiler settings that every target of the project shares.
add_library(ghostnote_settings INTERFACE)
target_include_directories(ghostnote_settings INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(ghostnote_settings INTERFACE
    -Wall -Wextra -Wpedantic -Wshadow -Wold-style-cast -Wfloat-conversion -Wno-missing-field-initializers
    -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=
    -fopenmp-simd -fno-math-errno -fno-trapping-math
    $<$<BOOL:${GHOSTNOTE_WERROR}>:-Werror>)
if(GHOSTNOTE_SANITIZE)
    target_compile_options(ghostnote_settings INTERFACE
        -fsanitize=${GHOSTNOTE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS
        -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=.) # So that ccache can share the objects among checkouts.
    target_link_options(ghostnote_settings INTERFACE -fsanitize=${GHOSTNOTE_SANITIZE})
endif()

# Sets `result` to the sources of the given folders, but for a program's main.cpp. A folder is one subject, and all of
# it is built.
function(ghostnote_sources result)
    list(TRANSFORM ARGN APPEND "/*.cpp")
    file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
    list(FILTER sources EXCLUDE REGEX "/app/main\\.cpp$")
    set(${result} ${sources} PARENT_SCOPE)
endfunction()

# ghostnote_library(NAME [FOLDERS folder...] [EXCEPT source...] [SOURCES source...] [PUBLIC library...] [PRIVATE library...])
function(ghostnote_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FOLDERS;EXCEPT;SOURCES;PUBLIC;PRIVATE")
    set(sources)
    if(arg_FOLDERS)
        ghostnote_sources(sources ${arg_FOLDERS})
    endif()
    list(TRANSFORM arg_EXCEPT PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
    list(REMOVE_ITEM sources ${arg_EXCEPT})
    add_library(${name} STATIC ${sources} ${arg_SOURCES})
    target_link_libraries(${name} PUBLIC ghostnote_settings ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
endfunction()

# Gives `target` the flags for its `kind` of code:
#   engine    Sound and packets. It is optimised as the build type says, and may go into libghostnote.
#   frontend  Command lines, pages and reports, which run too little to repay the time that optimising them takes.
#   tests     Their own code, too, takes longer to optimise than to run.
function(ghostnote_compile_as target kind)
    if(kind STREQUAL engine)
        target_compile_options(${target} PRIVATE
            -fPIC -fvisibility=hidden -fvisibility-inlines-hidden -ffunction-sections -fdata-sections
            $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>) # objcopy cannot hide those.
    elseif(kind STREQUAL frontend)
        target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1> $<$<CONFIG:Sanitized>:-O0>)
    else()
        target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
    endif()
endfunction()

# Sets `result` to the kind of code in `target`, which follows from where its sources lie, or to "" if it has no C++.
function(ghostnote_kind_of result target)
    get_target_property(folder ${target} SOURCE_DIR)
    get_target_property(sources ${target} SOURCES)
    list(FILTER sources INCLUDE REGEX "\\.cpp$")
    set(kind "")
    foreach(source IN LISTS sources)
        cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${folder})
        cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE name)
        if(name MATCHES "^tests/")
            set(kind tests)
        elseif(NOT name MATCHES "/(app|cli|status|demo|report|sweep)/")
            set(kind engine)
        elseif(NOT kind)
            set(kind frontend)
        endif()
        get_source_file_property(own_flags ${source} TARGET_DIRECTORY ${target} COMPILE_OPTIONS)
        if(own_flags)
            set_source_files_properties(${source} TARGET_DIRECTORY ${target} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
        endif()
    endforeach()
    set(${result} "${kind}" PARENT_SCOPE)
endfunction()

# Gives each target in `folder` and below it the flags and the precompiled header for its kind of code. A target or a
# source that has flags of its own, such as -fno-exceptions, cannot share a precompiled header.
function(ghostnote_finish_targets folder)
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    foreach(target IN LISTS targets)
        ghostnote_kind_of(kind ${target})
        if(kind)
            get_target_property(own_flags ${target} COMPILE_OPTIONS)
            ghostnote_compile_as(${target} ${kind})
            if(GHOSTNOTE_PRECOMPILE AND NOT own_flags)
                ghostnote_precompile(${target} ${kind})
            endif()
            get_target_property(unity ${target} UNITY_BUILD)
            if(GHOSTNOTE_UNITY AND NOT unity STREQUAL OFF)
                ghostnote_join_by_folder(${target})
            endif()
        endif()
    endforeach()
    get_directory_property(below DIRECTORY ${folder} SUBDIRECTORIES)
    list(REMOVE_ITEM below "${GHOSTNOTE_GOOGLETEST_SOURCE}")
    foreach(each IN LISTS below)
        ghostnote_finish_targets(${each})
    endforeach()
endfunction()
