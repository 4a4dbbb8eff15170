#pragma once

#include <chrono>
#include <string>

#include "server/analysis/analyse.hpp"

namespace ghostnote {

/// Treats a piece of music as a live input, on a machine that keeps up, and gives all that would be sent for it as one
/// track. No packet depends on sound more than `look_ahead` after its own. Throws `Error` as `analyse` does.
Track record_live(AudioSource& source, const std::string& title, const AnalysisSettings& settings,
                  std::chrono::milliseconds look_ahead, const Progress& progress = {});

}  // namespace ghostnote
