#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

// Mono test signals at `sample_rate`, and ways to compare them.
namespace ghostnote::testing {

std::vector<float> sine(std::size_t samples, double hz, float amplitude = 0.5F);
std::vector<float> white_noise(std::size_t samples, std::uint64_t seed, float rms = 0.1F);

/// The mean square, in dB.
double level_db(std::span<const float> signal);

/// How far the difference between two signals lies under the first, in dB.
double snr_db(std::span<const float> original, std::span<const float> copy);

}  // namespace ghostnote::testing
