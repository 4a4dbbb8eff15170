#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace ghostnote {

/// Half a period of a sine, sampled between the ends. Its squares add to 1 at a hop of half its size.
std::vector<float> sine_window(std::size_t size);

/// The square of `sine_window`. It adds to 1 at a hop of half its size.
std::vector<float> hann_window(std::size_t size);

/// The rising half of a Hann window: a fade from 0 to 1 that adds to 1 with its own reverse.
std::vector<float> fade_in(std::size_t size);

/// A fade of much the same shape, for a length that is not known ahead: 0 at 0, and 1 at 1.
inline float smooth_step(float along) {
    return along * along * (3 - 2 * along);
}

/// Fades `signal` in by `fade`, and out by its reverse.
void fade_edges(std::span<float> signal, std::span<const float> fade);

/// Flat, with a fade of `fade` samples at each end.
std::vector<float> tukey_window(std::size_t size, std::size_t fade);

}  // namespace ghostnote
