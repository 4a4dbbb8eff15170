#pragma once

#include <span>
#include <vector>

#include "common/base/error.hpp"
#include "common/base/progress.hpp"
#include "tools/sound/recording.hpp"
#include "tools/sound/restore/plan.hpp"

// Constrained synthesis, after Georg Holzmann, "Audio Textures".
namespace ghostnote {

inline constexpr double min_restore_input_seconds = 0.5;
inline constexpr double max_gap_seconds = 60;

struct FilledGap {
    Stretch gap;
    std::vector<Patch> patches;  ///< None if the gap was interpolated, for want of a donor.
};

/// Fills the `given` gaps, in any order and overlapping or not, or else the drop-outs that it finds. No sample outside
/// a gap changes. A drop-out that is longer than `max_gap_seconds` is left, with a warning.
/// Throws `Error` if the recording is silent or too short, or a given gap is empty, too long or not inside it.
std::vector<FilledGap> restore(Recording& recording, std::span<const Stretch> given = {}, const Warn& warn = {},
                               const Progress& progress = {});

}  // namespace ghostnote
