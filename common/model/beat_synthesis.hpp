#pragma once

#include <span>

#include "common/model/beat.hpp"

namespace ghostnote {

/// The frequency warping of an entry's LPC filter (see `warp_frequency`). It gives half of the filter's resolution to
/// the range below 4.3 kHz, where a plain filter would give it to the range below 12 kHz.
inline constexpr double beat_warp = 0.55;

/// Makes the sound of a codebook entry, with exactly the entry's energy. The same parameters always give the same
/// sound, and it is finite for any that `unpack_beat` can return. Does not allocate.
void synthesise_beat(const BeatParameters& beat, std::span<float, beat_samples> out);

}  // namespace ghostnote
