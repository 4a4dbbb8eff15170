#pragma once

#include <cstdint>

#include "common/base/audio.hpp"

namespace ghostnote {

/// A piece for drums, bass and chords, in stereo at `sample_rate`, exactly `seconds` long and inside full scale.
/// It repeats as played music does, but never exactly. The seed picks the key, the tempo and the variations.
Audio compose(double seconds, std::uint64_t seed);

}  // namespace ghostnote
