#include "tests/support/paths.hpp"

namespace ghostnote::testing {

std::string source_file(std::string_view name) {
    return std::string(GHOSTNOTE_SOURCE_DIR "/").append(name);
}

std::string built_file(std::string_view name) {
    return std::string(GHOSTNOTE_BINARY_DIR "/").append(name);
}

}  // namespace ghostnote::testing
