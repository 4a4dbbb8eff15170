#pragma once

#include <string>
#include <string_view>

// Where the tests find the project's files. Only paths.cpp is told the checkout's folder, so every other object is the
// same in any checkout, and ccache can share it.
namespace ghostnote::testing {

/// A file of the source tree, such as "deploy/haproxy.cfg".
std::string source_file(std::string_view name);

/// A file of the build tree, such as "lib/libghostnote.so".
std::string built_file(std::string_view name);

/// A file in tests/stored, which a release wrote.
inline std::string stored_file(std::string_view name) {
    return source_file("tests/stored/").append(name);
}

/// One of the three programs, such as "ghostnote-server".
inline std::string program_file(std::string_view name) {
    return built_file("bin/").append(name);
}

}  // namespace ghostnote::testing
