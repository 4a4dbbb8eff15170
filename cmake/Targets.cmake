# The compiler settings that every target of the project shares.
add_library(ghostnote_settings INTERFACE)
target_include_directories(ghostnote_settings INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(ghostnote_settings INTERFACE
    -Wall -Wextra -Wpedantic -Wshadow -Wold-style-cast -Wfloat-conversion -Wno-missing-field-initializers
    $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage> # It takes the sources of a folder for headers.
    -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=
    -fopenmp-simd -fno-math-errno -fno-trapping-math
    $<$<BOOL:${GHOSTNOTE_WERROR}>:-Werror>)
if(GHOSTNOTE_SANITIZE)
    target_compile_options(ghostnote_settings INTERFACE
        -fsanitize=${GHOSTNOTE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
    target_link_options(ghostnote_settings INTERFACE -fsanitize=${GHOSTNOTE_SANITIZE})
endif()

# Sets `result` to the sources of the given folders. A folder is one subject, and all of it is built.
# Its sources are compiled as one unit, so that the compiler and clang-tidy read the libraries' headers once for each
# folder. So the names that a file keeps to itself must differ from its neighbours'.
function(ghostnote_sources result)
    list(TRANSFORM ARGN APPEND "/*.cpp")
    file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
    list(FILTER sources EXCLUDE REGEX "/app/main\\.cpp$")
    foreach(source IN LISTS sources)
        cmake_path(GET source PARENT_PATH folder)
        cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
        string(MAKE_C_IDENTIFIER ${folder} group)
        set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endforeach()
    set(${result} ${sources} PARENT_SCOPE)
endfunction()

function(ghostnote_compile_by_folder target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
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
    ghostnote_compile_by_folder(${name})
    target_link_libraries(${name} PUBLIC ghostnote_settings ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
endfunction()
