#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/progress.hpp"
#include "common/base/random.hpp"
#include "tools/sound/recording.hpp"

// Cuts a recording into sub-clips, and chooses an order in which to play them.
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

/// A few cepstra end to end, scaled so that the dot product of two sequences is the mean similarity of their frames.
using CepstrumSequence = std::array<float, 6 * Cepstrum().size()>;

/// The sound around one end of a sub-clip.
struct Cut {
    CepstrumSequence frames{};  ///< Half from before the cut, and half from after it.
    float level_before_db = 0;
    float level_after_db = 0;
};

struct SubClip {
    Stretch stretch;
    CepstrumSequence body{};  ///< Frames spread evenly over it, so that sub-clips of any lengths compare.
    Cut opening;
    Cut closing;
};

/// Cuts a recording at the peaks of its novelty score, into sub-clips that follow one another without a gap.
/// They last from 0.2 s to about 1 s, or less where that would give fewer than a dozen.
std::vector<SubClip> cut_sub_clips(const Cepstra& cepstra);

/// An endless random order of sub-clips that favours smooth transitions, plays all about equally often, and does not
/// fall into a loop. A step takes bounded time, however many sub-clips there are.
class Walk {
public:
    /// `clips` is not empty, and must outlive the walk.
    Walk(std::span<const SubClip> clips, std::uint64_t seed);

    /// The index of the next sub-clip.
    std::size_t next();

private:
    struct Usage {
        int plays = 0;
        std::size_t earliest_step = 0;  ///< The first step at which it may play again.
        std::size_t followed_by = SIZE_MAX;
    };

    std::vector<std::size_t> candidates();
    std::size_t draw(std::span<const std::size_t> choices);

    std::span<const SubClip> clips_;
    Random random_;
    std::vector<Usage> usage_;
    std::size_t current_ = 0;
    std::size_t step_ = 0;
};

}  // namespace ghostnote
