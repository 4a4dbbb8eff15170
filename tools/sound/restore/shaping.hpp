#pragma once

#include <span>

#include "tools/sound/recording.hpp"
#include "tools/sound/restore/plan.hpp"

namespace ghostnote {

/// The splice's G. Moves the level of each band and frame in `place`, which holds a donor, towards that of the donor
/// and its `rivals` together. What they agree on stays, and what only the donor has is played down. The gain is
/// limited, is the same in every channel, and is 1 at the edges.
void shape_levels(Recording& recording, Stretch place, SampleIndex lag, std::span<const Rival> rivals);

}  // namespace ghostnote
