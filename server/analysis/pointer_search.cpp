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

constexpr float run_change_cost = 0.45F;  // gives runs of about four frames

}  // namespace

void RunChooser::push(std::span<const std::int32_t> candidates, const std::function<float(std::int32_t)>& mismatch) {
    const std::int64_t frame = taken_ + std::ssize(cheapest_);
    for (const std::int32_t lag : candidates) {
        if (std::ranges::find(runs_, lag, &Run::lag) == runs_.end()) {
            runs_.push_back({lag, frame, change_cost_});
        }
    }
    for (Run& run : runs_) {
        run.cost += mismatch(run.lag);
    }
    prune();
    cheapest_.push_back(runs_.empty() ? Run{.start = frame} : runs_.front());
}

/// Leaves the cheapest first, and none that a change of lag would beat.
void RunChooser::prune() {
    std::erase_if(runs_, [](const Run& run) { return !std::isfinite(run.cost); });
    std::ranges::stable_sort(runs_, {}, &Run::cost);
    const float least = runs_.empty() ? 0 : runs_.front().cost;
    for (Run& run : runs_) {
        run.cost -= least;
    }
    std::erase_if(runs_, [this](const Run& run) { return run.cost > change_cost_; });
    runs_.resize(std::min(runs_.size(), most_survivors));
}

std::vector<std::int32_t> RunChooser::take(int count) {
    std::vector<std::int32_t> lags(cheapest_.size());
    for (std::int64_t end = std::ssize(cheapest_); end > 0;) {
        const Run& run = cheapest_[end - 1];
        const std::int64_t start = std::max<std::int64_t>(run.start - taken_, 0);
        std::fill(lags.begin() + start, lags.begin() + end, run.lag);
        end = start;
    }
    lags.resize(count);
    cheapest_.erase(cheapest_.begin(), cheapest_.begin() + count);
    taken_ += count;
    return lags;
}

PointerSearch::PointerSearch(unsigned threads)
    : origin_(-lead_in),
      wave_(lead_in),
      features_(lead_in / 2 / hop * FeatureMeter::dimension),
      chooser_(run_change_cost) {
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

std::vector<std::int32_t> PointerSearch::find(FrameIndex first, int count, int stride) {
    if (first > chosen_) {
        chooser_ = RunChooser(run_change_cost);
        chosen_ = searched_ = first;
    }
    const FrameIndex end = first + count;
    const FrameIndex pushed = (origin_ + std::ssize(wave_)) / frame_samples;
    const FrameIndex beyond = std::min<FrameIndex>(pushed - frames_ahead - end, 2 * candidates_ahead);
    measure_features((end + beyond) * frame_samples + 2 * hop);
    forget_before(first * frame_samples - max_lag - lead_in);
    search_until(end + beyond, stride);
    choose_until(end + beyond / 2);
    return chooser_.take(count);
}

void PointerSearch::search_until(FrameIndex end, int stride) {
    std::vector<FrameIndex> frames;
    for (; searched_ < end; ++searched_) {
        if (searched_ % stride == 0) {
            frames.push_back(searched_);
        }
    }
    std::vector<std::vector<std::int32_t>> found(frames.size());
    parallel_for(frames.size(), workers_.size(), [&](std::size_t index, unsigned thread) {
        found[index] = candidates(frames[index], workers_[thread].aligner);
    });
    for (std::size_t index = 0; index < frames.size(); ++index) {
        found_.emplace(frames[index], std::move(found[index]));
    }
}

void PointerSearch::choose_until(FrameIndex end) {
    for (std::vector<std::int32_t> lags; chosen_ < end; ++chosen_, lags.clear()) {
        found_.erase(found_.begin(), found_.lower_bound(chosen_ - candidates_behind));
        std::for_each(found_.begin(), found_.lower_bound(chosen_ + candidates_ahead),
                      [&](const auto& found) { lags.insert(lags.end(), found.second.begin(), found.second.end()); });
        chooser_.push(lags, [this](std::int32_t lag) { return mismatch(chosen_, lag); });
    }
}

/// It waits until there is a section's worth to forget, since all the rest must be moved.
void PointerSearch::forget_before(SampleIndex position) {
    const SampleIndex samples = position - origin_;
    if (samples < section_frames * frame_samples) {
        return;
    }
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
    if (latest < earliest || peak(wave(start - hop, compared_samples)) == 0) {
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

}  // namespace ghostnote
