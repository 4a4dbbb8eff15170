#include "tests/support/corpus.hpp"

#include <cstdlib>

namespace ghostnote::testing {

std::optional<std::filesystem::path> corpus() {
    const char* folder = std::getenv("GHOSTNOTE_CORPUS");
    if (folder == nullptr || *folder == '\0') {
        return std::nullopt;
    }
    return folder;
}

}  // namespace ghostnote::testing
