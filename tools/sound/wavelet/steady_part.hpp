#pragma once

#include <span>
#include <string_view>

#include "tools/sound/wavelet/time_warp.hpp"

namespace ghostnote::wavelet {

/// A note's steady part must last this long, and this many periods.
inline constexpr double shortest_steady_seconds = 0.1;
inline constexpr int fewest_steady_periods = 8;

/// Finds the part of a note that has a steady pitch, and the warp that holds that pitch still.
/// Throws an `Error` that begins with `name` for silence, noise, a chord, a tune, or too short a note.
TimeWarp find_steady_part(std::span<const float> sound, int rate, std::string_view name);

}  // namespace ghostnote::wavelet
