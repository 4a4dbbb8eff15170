#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "common/loss/pattern.hpp"
#include "common/measure/score.hpp"
#include "tools/lab/demo/loopback.hpp"

namespace ghostnote {

/// One of the demo's listeners, when the music has ended.
struct DemoVersion {
    std::string method;
    const TrackFacts& facts;
    const Heard& heard;
    Score score;
};

/// Writes the report of a demo's one run into its folder, and returns the page's path.
std::filesystem::path write_demo_report(const std::string& title, const Audio& music, const std::string& loss_name,
                                        const LossPattern& loss, std::span<const DemoVersion> versions,
                                        const std::filesystem::path& folder);

}  // namespace ghostnote
