#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/model/beat.hpp"

// Synthetic drums, whose times, kinds and strengths a test knows exactly.
namespace ghostnote::testing {

enum class Drum : std::uint8_t { kick, snare, hat };

/// Adds a stroke at `start`, as far as it fits. The noise in it depends on `start`.
void add_drum(std::span<float> track, Drum drum, SampleIndex start, float gain = 1);

inline constexpr int pattern_start = 4801;
inline constexpr int pattern_spacing = 9973;

/// Kick, snare and hat in turn, `pattern_spacing` apart.
std::vector<float> drum_pattern(int strokes);

Beats analyse_beats(std::span<const float> mono, int entries = default_codebook_entries);

}  // namespace ghostnote::testing
