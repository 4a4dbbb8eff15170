#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "common/base/progress.hpp"
#include "tools/sound/recording.hpp"

namespace ghostnote {

/// The MFCCs of one frame. Each coefficient is standardised over the recording, and the whole has unit length or is
/// zero, so the dot product of two is their similarity.
using Cepstrum = std::array<float, 13>;

/// A recording as frames of 43 ms that overlap by half.
struct Cepstra {
    SampleIndex start = 0;  ///< Where the first frame begins.
    SampleIndex hop = 0;
    std::vector<Cepstrum> frames;
    std::vector<float> levels_db;
};

/// `stretch` holds at least one frame.
Cepstra measure_cepstra(const Recording& recording, Stretch stretch, const Progress& progress = {});

/// For each frame, how unlike the `reach` frames before it are to the `reach` from it on: from 0 to 1, and 0 near
/// the ends.
std::vector<float> novelty_score(std::span<const Cepstrum> frames, std::size_t reach);

}  // namespace ghostnote
