#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/base/audio.hpp"

namespace ghostnote::testing {

/// A dull, quiet din with a bright burst of 2 ms ten times a second. Mono.
Audio crackle(double seconds, int rate = sample_rate);

/// The level of the differences between samples, over that of the samples, in dB.
double brightness_db(std::span<const float> signal);

/// The share of the energy that lies in the strongest `share` of the blocks of `block` samples.
double concentration(std::span<const float> signal, std::size_t block, double share);

/// False for NaN too.
bool is_within(std::span<const float> signal, float amplitude);

}  // namespace ghostnote::testing
