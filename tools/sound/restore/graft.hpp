#pragma once

#include <span>

#include "tools/sound/recording.hpp"
#include "tools/sound/restore/plan.hpp"

namespace ghostnote {

/// The intact samples that `graft` needs on each side of a donor.
SampleIndex graft_margin(const Recording& recording);

/// Fills a gap with its patches. Each donor is aligned to the sample, shaped by its rivals, and joined by the splice, d
/// + K(x - d), which changes nothing outside the gap.
void graft(Recording& recording, std::span<const Patch> patches);

/// The longest gap that the splice spans in one piece, from both edges at once.
inline constexpr SampleIndex max_interpolated_samples = 3072;

/// Fills a gap of up to `max_interpolated_samples` by K alone, for want of a donor.
void interpolate(Recording& recording, Stretch gap);

}  // namespace ghostnote
