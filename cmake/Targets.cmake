# The compiler settings that every target of the project shares.
add_library(ghostnote_settings INTERFACE)
target_include_directories(ghostnote_settings INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(ghostnote_settings INTERFACE
    -Wall -Wextra -Wpedantic -Wshadow -Wold-style-cast -Wfloat-conversion -Wno-missing-field-initializers
    -fopenmp-simd -fno-math-errno -fno-trapping-math
    $<$<BOOL:${GHOSTNOTE_WERROR}>:-Werror>)
if(GHOSTNOTE_SANITIZE)
    target_compile_options(ghostnote_settings INTERFACE
        -fsanitize=${GHOSTNOTE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
    target_link_options(ghostnote_settings INTERFACE -fsanitize=${GHOSTNOTE_SANITIZE})
endif()

# Sets `result` to the sources of the given folders. A folder is one subject, and all of it is built.
function(ghostnote_sources result)
    list(TRANSFORM ARGN APPEND "/*.cpp")
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
    set(${result} ${sources} PARENT_SCOPE)
endfunction()

# ghostnote_library(NAME FOLDERS folder... [PUBLIC library...] [PRIVATE library...])
function(ghostnote_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FOLDERS;PUBLIC;PRIVATE")
    ghostnote_sources(sources ${arg_FOLDERS})
    add_library(${name} STATIC ${sources})
    target_link_libraries(${name} PUBLIC ghostnote_settings ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
endfunction()
