#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/features.hpp"

namespace ghostnote {

/// Finds for each frame the most similar passage up to `max_lag` before it, after Holzmann's texture restoration. It
/// holds no more of the track than that and one section.
class PointerSearch {
public:
    /// How many frames past those asked about must have been pushed.
    static constexpr int frames_ahead = 2;

    explicit PointerSearch(unsigned threads);

    /// Takes the next frame of the decoded stream.
    void push(std::span<const float> mono);

    /// The lag for each of `count` frames, or 0 where there is nothing to point at. Sections are asked for in order.
    std::vector<std::int32_t> find(FrameIndex first, int count);

private:
    struct Worker {
        FeatureMeter meter;
        Aligner aligner;
    };

    void forget_before(SampleIndex position);
    void measure_features(SampleIndex until);
    [[nodiscard]] std::span<const float> wave(SampleIndex start, int count) const;
    [[nodiscard]] std::span<const float> features(SampleIndex frame_start) const;
    [[nodiscard]] std::vector<std::int32_t> candidates(FrameIndex frame, Aligner& aligner) const;
    [[nodiscard]] float mismatch(FrameIndex frame, std::int32_t lag) const;

    std::vector<Worker> workers_;
    SampleIndex origin_;  ///< The stream time of the first sample and the first moment that are held.
    std::vector<float> wave_;
    std::vector<float> features_;
    float last_sample_ = 0;
};

/// Chooses a lag for each frame by dynamic programming, so that the frames' mismatches and `change_cost` for each
/// change of lag add up to the least. Runs of one lag give a long gap coherent music, and are cheap to send.
///
/// A run may take up any lag among the `candidates` of the frames around its start, and lasts as long as it lowers the
/// total cost. `mismatch(frame, lag)` is infinite for a lag that cannot serve. A frame that no lag serves gets 0.
std::vector<std::int32_t> cheapest_runs(std::span<const std::vector<std::int32_t>> candidates, float change_cost,
                                        const std::function<float(int, std::int32_t)>& mismatch);

}  // namespace ghostnote
