# ghostnote_embed(TARGET FUNCTION file...)
# Compiles files into a target, whose sources declare `std::string_view ghostnote::FUNCTION(std::string_view name)`. That
# gives the bytes of the file with this name, and none for any other name. A file may be one that the build makes.
if(NOT CMAKE_SCRIPT_MODE_FILE)
    function(ghostnote_embed target function)
        set(files)
        foreach(file IN LISTS ARGN)
            cmake_path(ABSOLUTE_PATH file)
            list(APPEND files ${file})
        endforeach()
        set(source ${CMAKE_CURRENT_BINARY_DIR}/embedded/${function}.cpp)
        add_custom_command(OUTPUT ${source} DEPENDS ${files} ${CMAKE_CURRENT_FUNCTION_LIST_FILE} VERBATIM
            COMMAND ${CMAKE_COMMAND} -DSOURCE=${source} -DFUNCTION=${function} "-DFILES=${files}"
                -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE})
        add_library(ghostnote_${function} STATIC ${source})
        target_compile_options(ghostnote_${function} PRIVATE -w) # The strings are longer than the standard promises.
        set_target_properties(ghostnote_${function} PROPERTIES UNITY_BUILD OFF)
        target_link_libraries(${target} PRIVATE ghostnote_${function})
    endfunction()
    return()
endif()

# The build runs this file as a script, to write that function.
set(cases)
foreach(file IN LISTS FILES)
    cmake_path(GET file FILENAME name)
    file(SIZE ${file} size)
    file(READ ${file} bytes HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
    string(APPEND cases "if (name == \"${name}\") return {\"${bytes}\", ${size}};\n")
endforeach()
file(WRITE ${SOURCE} "#include <string_view>
namespace ghostnote {
std::string_view ${FUNCTION}(std::string_view name) {
${cases}return {};
}
}
")
