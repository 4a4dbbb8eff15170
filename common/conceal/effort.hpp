#pragma once

#include <cstddef>

#include "common/base/audio.hpp"
#include "common/conceal/gap.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

inline constexpr std::size_t max_pointers = 4;

/// How much time and memory the concealer spends. The defaults are the most. One header serves any effort.
struct Effort {
    int history_samples = max_lag;
    std::size_t pointers = max_pointers;         ///< How many passages may be averaged.
    int closed_frames = Gap::max_closed_frames;  ///< From how far off the sound after a gap is used.
    bool refit = true;                           ///< The predictor is fitted a second time, across a first fill.
    bool consensus = true;                       ///< See `Consensus`.
};

inline constexpr Effort low_power{.history_samples = 20 * sample_rate,
                                  .pointers = 1,
                                  .closed_frames = 1,

                                  .refit = false,
                                  .consensus = false};

}  // namespace ghostnote
