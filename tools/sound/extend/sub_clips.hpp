#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "tools/sound/extend/cepstra.hpp"

namespace ghostnote {

/// A few cepstra end to end, scaled so that the dot product of two outlines is the mean similarity of their frames.
using FrameTargets = std::array<float, 6 * Cepstrum().size()>;

/// The sound around one end of a sub-clip.
struct Cut {
    FrameTargets frames{};  ///< Half from before the cut, and half from after it.
    float level_before_db = 0;
    float level_after_db = 0;
};

struct SubClip {
    Stretch stretch;
    FrameTargets body{};  ///< Frames spread evenly over it, so that sub-clips of any lengths compare.
    Cut opening;
    Cut closing;
};

/// Cuts a recording at the peaks of its novelty score, into sub-clips that follow one another without a gap.
/// They last from 0.2 s to about 1 s, or less where that would give fewer than a dozen.
std::vector<SubClip> cut_sub_clips(const Cepstra& cepstra);

/// How well `to` can stand in for what followed `from` in the recording. At most 1.
float transition_score(std::span<const SubClip> clips, std::size_t from, std::size_t to);

}  // namespace ghostnote
