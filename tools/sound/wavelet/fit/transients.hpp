#pragma once

#include <span>
#include <vector>

#include "tools/sound/wavelet/model/layout.hpp"

namespace ghostnote::wavelet {

/// The samples of one transient, and the wider span that its frames may read.
struct TransientCut {
    int begin = 0;
    int end = 0;
    int source_begin = 0;
    int source_end = 0;
};

/// Covers all but the steady part and the silence at the sound's ends. A sudden start or stop gets a cut at that very
/// sample, so that the loud side's quantisation noise does not spill into the quiet side.
std::vector<TransientCut> cut_transients(std::span<const float> sound, int rate, const SteadySpan& steady);

}  // namespace ghostnote::wavelet
