#pragma once

#include <filesystem>
#include <optional>

namespace ghostnote::testing {

/// The folder of real recordings that GHOSTNOTE_CORPUS names. A test that needs it skips itself when there is none.
std::optional<std::filesystem::path> corpus();

}  // namespace ghostnote::testing
