#pragma once

#include <span>

#include "tools/sound/recording.hpp"
#include "tools/sound/restore/plan.hpp"

namespace ghostnote {

/// The intact samples that `splice_patches` needs on each side of a donor.
SampleIndex splice_margin(const Recording& recording);

/// Fills a gap with its patches. Each donor is aligned to the sample, moved towards the levels of its alternatives, and
/// joined to the sound x around it as d + K(x - d), where K is the `Interpolator`. Nothing outside the gap changes.
void splice_patches(Recording& recording, std::span<const Patch> patches);

/// The longest gap that the splice spans in one piece, from both edges at once.
inline constexpr SampleIndex max_interpolated_samples = 3072;

/// Fills a gap of up to `max_interpolated_samples` by K alone, for want of a donor.
void interpolate(Recording& recording, Stretch gap);

}  // namespace ghostnote
