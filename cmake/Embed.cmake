# ghostnote_embed(TARGET file...)
# Compiles files into a target. For page.html, its sources include "embedded/page_html.hpp", and find the bytes in the
# std::string_view `ghostnote::embedded::page_html`. A change to the file is picked up by the next build.
function(ghostnote_embed target)
    set(folder ${CMAKE_CURRENT_BINARY_DIR}/${target}_files)
    target_include_directories(${target} PRIVATE ${folder})
    foreach(file IN LISTS ARGN)
        set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
        cmake_path(GET file FILENAME name)
        string(MAKE_C_IDENTIFIER ${name} name)
        file(READ ${file} bytes HEX)
        string(REGEX REPLACE "(..)" "'\\\\x\\1'," bytes "${bytes}")
        file(CONFIGURE OUTPUT ${folder}/embedded/${name}.hpp @ONLY CONTENT [[
#pragma once
#include <string_view>
namespace ghostnote::embedded {
inline constexpr char @name@_bytes[] = {@bytes@0};
inline constexpr std::string_view @name@{@name@_bytes, sizeof @name@_bytes - 1};
}
]])
    endforeach()
endfunction()
