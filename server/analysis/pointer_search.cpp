#include "server/analysis/pointer_search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/base/parallel.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/description.hpp"

namespace ghostnote {
namespace {

constexpr int hop = 240;
static_assert(hop == FeatureMeter::hop_seconds * sample_rate);

// A frame is compared together with one hop on each side of it, by features and by waveform.
constexpr int moments = frame_samples / hop + 2;
constexpr int compared_samples = spoiled_samples + 2 * hop;
constexpr int slack = 200;  // the alignment searches this far each way

/// A moment is named by where its hop starts; its block is centred a little after that, as the spoiled samples are.
constexpr int block_offset = (hop + overlap_samples) / 2;

/// Silence before the stream, so that its first frames have neighbours.
constexpr int lead_in = 2 * frame_samples;

// A run may start with any candidate of the frames from `candidates_behind` before it to `candidates_ahead` after it.
constexpr int candidates_behind = 2;
constexpr int candidates_ahead = 8;
constexpr std::size_t most_survivors = 32;

/// The cheapest way to reach the present frame with one lag.
struct LagRun {
    std::int32_t lag = 0;
    int start = 0;
    float cost = 0;  ///< Over that of the cheapest run.
};

/// Leaves the cheapest first, and none that a change of lag would beat.
void prune(std::vector<LagRun>& runs, float change_cost) {
    std::erase_if(runs, [](const LagRun& run) { return !std::isfinite(run.cost); });
    std::ranges::stable_sort(runs, {}, &LagRun::cost);
    const float least = runs.empty() ? 0 : runs.front().cost;
    for (LagRun& run : runs) {
        run.cost -= least;
    }
    std::erase_if(runs, [change_cost](const LagRun& run) { return run.cost > change_cost; });
    runs.resize(std::min(runs.size(), most_survivors));
}

}  // namespace

PointerSearch::PointerSearch(unsigned threads)
    : origin_(-lead_in), wave_(lead_in), features_(lead_in / 2 / hop * FeatureMeter::dimension) {
    for (unsigned thread = 0; thread < threads; ++thread) {
        workers_.push_back({FeatureMeter(sample_rate), Aligner(compared_samples + 2 * slack)});
    }
}

void PointerSearch::push(std::span<const float> mono) {
    // Prediction carries the bass through a gap by itself, so the search gives it less weight.
    constexpr float emphasis = 0.9F;
    constexpr float silent = 1e-9F;  // libopus's silence would make denormal squares
    for (const float sample : mono) {
        const float emphasised = sample - emphasis * std::exchange(last_sample_, sample);
        wave_.push_back(std::abs(emphasised) < silent ? 0 : emphasised);
    }
}

std::vector<std::int32_t> PointerSearch::find(FrameIndex first, int count) {
    measure_features((first + count) * frame_samples + 2 * hop);
    forget_before(first * frame_samples - max_lag - lead_in);

    // A lag that suits one frame is tried on its neighbours too, so not every frame needs a search of its own.
    constexpr int stride = 2;
    std::vector<std::vector<std::int32_t>> found(count);
    parallel_for((count + stride - 1) / stride, workers_.size(), [&](std::size_t index, unsigned thread) {
        found[index * stride] = candidates(first + static_cast<FrameIndex>(index * stride), workers_[thread].aligner);
    });
    constexpr float change_cost = 0.45F;  // gives runs of about four frames
    return cheapest_runs(found, change_cost, [&](int frame, std::int32_t lag) { return mismatch(first + frame, lag); });
}

void PointerSearch::forget_before(SampleIndex position) {
    const SampleIndex samples = std::max<SampleIndex>(position - origin_, 0);
    wave_.erase(wave_.begin(), wave_.begin() + samples);
    features_.erase(features_.begin(), features_.begin() + samples / hop * std::ptrdiff_t{FeatureMeter::dimension});
    origin_ += samples;
}

void PointerSearch::measure_features(SampleIndex until) {
    const std::size_t done = features_.size() / FeatureMeter::dimension;
    const auto wanted = static_cast<std::size_t>((until - origin_) / hop);
    features_.resize(wanted * FeatureMeter::dimension);
    parallel_for(wanted - done, workers_.size(), [&](std::size_t index, unsigned thread) {
        FeatureMeter& meter = workers_[thread].meter;
        const std::size_t moment = done + index;
        meter.measure(
            std::span(wave_).subspan(moment * hop + block_offset - meter.block_size() / 2, meter.block_size()),
            std::span(features_).subspan(moment * FeatureMeter::dimension, FeatureMeter::dimension));
    });
}

std::span<const float> PointerSearch::wave(SampleIndex start, int count) const {
    return std::span(wave_).subspan(start - origin_, count);
}

std::span<const float> PointerSearch::features(SampleIndex frame_start) const {
    const SampleIndex nearest_moment = (frame_start - origin_ + hop / 2) / hop;
    return std::span(features_).subspan((nearest_moment - 1) * FeatureMeter::dimension,
                                        moments * FeatureMeter::dimension);
}

std::vector<std::int32_t> PointerSearch::candidates(FrameIndex frame, Aligner& aligner) const {
    constexpr std::size_t count = 8;
    const SampleIndex start = frame * frame_samples;
    const SampleIndex earliest = std::max<SampleIndex>(start - max_lag + hop, 0);
    const SampleIndex latest = start - min_lag - hop;
    if (latest < earliest) {
        return {};
    }
    const std::span<const float> searched(features(earliest).begin(), features(latest).end());
    std::vector<std::int32_t> lags;
    for (const Match& match : most_similar(features(start), searched, count)) {
        const SampleIndex from = earliest + static_cast<SampleIndex>(match.moment) * hop - slack;
        const std::size_t offset =
            aligner.align(wave(start - hop, compared_samples), wave(from - hop, compared_samples + 2 * slack));
        lags.push_back(static_cast<std::int32_t>(start - from - static_cast<SampleIndex>(offset)));
    }
    return lags;
}

float PointerSearch::mismatch(FrameIndex frame, std::int32_t lag) const {
    const SampleIndex start = frame * frame_samples;
    if (lag > start) {
        return std::numeric_limits<float>::infinity();
    }
    // Under these floors, a difference is the codec's noise.
    constexpr float least_distance = 1e-3F;
    constexpr float least_unlikeness = 0.01F;
    const float distance =
        feature_distance(features(start), features(start - lag)) / (energy(features(start)) + 1e-9F) + least_distance;
    const float unlikeness =
        1 - correlation(wave(start - hop, compared_samples), wave(start - lag - hop, compared_samples)) +
        least_unlikeness;

    // A passage from just before a long gap's frame is likely to be inside the gap itself.
    constexpr int near_lag = sample_rate * 6 / 5;
    constexpr float near_cost = 0.1F;
    return std::log(distance) + std::log(unlikeness) + (lag < near_lag ? near_cost : 0);
}

std::vector<std::int32_t> cheapest_runs(std::span<const std::vector<std::int32_t>> candidates, float change_cost,
                                        const std::function<float(int, std::int32_t)>& mismatch) {
    const auto count = static_cast<int>(candidates.size());
    std::vector<LagRun> runs;
    std::vector<LagRun> cheapest(count);
    for (int frame = 0; frame < count; ++frame) {
        for (int other = std::max(frame - candidates_behind, 0); other < std::min(frame + candidates_ahead, count);
             ++other) {
            for (const std::int32_t lag : candidates[other]) {
                if (std::ranges::find(runs, lag, &LagRun::lag) == runs.end()) {
                    runs.push_back({lag, frame, change_cost});
                }
            }
        }
        for (LagRun& run : runs) {
            run.cost += mismatch(frame, run.lag);
        }
        prune(runs, change_cost);
        cheapest[frame] = runs.empty() ? LagRun{.start = frame} : runs.front();
    }

    std::vector<std::int32_t> lags(count);
    for (int end = count; end > 0; end = cheapest[end - 1].start) {
        const LagRun& run = cheapest[end - 1];
        std::fill(lags.begin() + run.start, lags.begin() + end, run.lag);
    }
    return lags;
}

}  // namespace ghostnote
