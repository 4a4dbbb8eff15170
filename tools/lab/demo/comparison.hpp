#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "client/receiver/stats.hpp"
#include "common/loss/pattern.hpp"
#include "common/measure/damage.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote {

/// A run of lost packets, in samples from the start of the input.
struct LossGap {
    SampleIndex start = 0;
    SampleIndex length = 0;

    bool operator==(const LossGap&) const = default;
};

/// The longest `count` gaps that a pattern makes in a track, in order of time.
std::vector<LossGap> longest_gaps(LossPattern pattern, const TrackFacts& facts, std::size_t count);

/// One of the demo's files.
struct DemoFile {
    std::filesystem::path path;
    Stats stats;
    Damage damage;  ///< From the input.
};

struct Comparison {
    DemoFile clean;
    DemoFile stock;
    DemoFile repaired;
    std::vector<LossGap> gaps;
};

/// A table, what it means, and what to listen to.
std::string describe(const Comparison& comparison);

}  // namespace ghostnote
