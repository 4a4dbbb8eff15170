#pragma once

#include "common/base/audio.hpp"

namespace ghostnote {

inline constexpr SampleIndex max_found_delay = 30 * sample_rate;

/// How many samples a copy lags its original, up to `max_found_delay` either way. It is found in the first and the last
/// minute of the original's sound, and taken to be constant. The channels may differ.
SampleIndex find_delay(const Audio& original, const Audio& copy);

/// The copy without its delay, in the original's length and channels. What it lacks is silence.
Audio align_copy(const Audio& original, const Audio& copy, SampleIndex delay);

}  // namespace ghostnote
