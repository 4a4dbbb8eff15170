#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/features.hpp"

namespace ghostnote {

/// Chooses a lag for each frame by dynamic programming, so that the frames' mismatches and `change_cost` for each
/// change of lag add up to the least. Runs of one lag give a long gap coherent music, and are cheap to send.
class RunChooser {
public:
    explicit RunChooser(float change_cost) : change_cost_(change_cost) {}

    /// Takes the next frame. A run may begin there with any of the `candidates`, and lasts as long as it lowers the
    /// total cost. `mismatch` is infinite for a lag that cannot serve.
    void push(std::span<const std::int32_t> candidates, const std::function<float(std::int32_t)>& mismatch);

    /// The lags of the next `count` frames that have been pushed, on the way that is cheapest as far as the last. A
    /// frame that no lag serves gets 0.
    std::vector<std::int32_t> take(int count);

private:
    /// The cheapest way to reach a frame with one lag.
    struct Run {
        std::int32_t lag = 0;
        std::int64_t start = 0;
        float cost = 0;  ///< Over that of the cheapest run.
    };

    void prune();

    float change_cost_;
    std::vector<Run> runs_;
    std::deque<Run> cheapest_;  ///< For each frame that has not been taken.
    std::int64_t taken_ = 0;
};

/// Finds for each frame the most similar passage up to `max_lag` before it, after Holzmann's texture restoration. It
/// holds no more of the track than that, one section, and what is still to be asked about.
class PointerSearch {
public:
    /// How many frames past those asked about must have been pushed. Any more make the choice a little better.
    static constexpr int frames_ahead = 2;

    explicit PointerSearch(unsigned threads);

    /// Takes the next frame of the decoded stream.
    void push(std::span<const float> mono);

    /// A lag that suits one frame is tried on its neighbours too, so not every frame needs a search of its own.
    static constexpr int usual_stride = 2;

    /// The lag for each of `count` frames, or 0 where there is nothing to point at. Frames are asked for in order.
    std::vector<std::int32_t> find(FrameIndex first, int count, int stride = usual_stride);

private:
    struct Worker {
        FeatureMeter meter;
        Aligner aligner;
    };

    void search_until(FrameIndex end, int stride);
    void choose_until(FrameIndex end);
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

    RunChooser chooser_;
    FrameIndex chosen_ = 0;                                  ///< The frame that the chooser takes next.
    std::map<FrameIndex, std::vector<std::int32_t>> found_;  ///< The candidates of the frames around that one.
    FrameIndex searched_ = 0;
};

}  // namespace ghostnote
