#include "tools/sound/extend/sub_clips.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <Eigen/Core>

#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr double hop_seconds = 1024.0 / sample_rate;
constexpr std::size_t band_count = 40;
constexpr std::size_t coefficients = Cepstrum().size();
constexpr float power_floor = 1e-12F;

constexpr std::ptrdiff_t sequence_frames = CepstrumSequence().size() / Cepstrum().size();
constexpr std::ptrdiff_t shortest_frames = 10;
constexpr std::ptrdiff_t longest_frames = 48;
constexpr std::ptrdiff_t fewest_clips = 12;
constexpr std::ptrdiff_t novelty_reach = 6;

/// A step in level that the recording does not have costs this much similarity.
constexpr float cost_per_db = 0.08F;

/// Without this limit, the walk would hardly ever reach a sub-clip that is much quieter than the rest.
constexpr float most_level_cost = 0.8F;

/// The paper's sigma. The smaller it is, the more the best transitions are favoured.
constexpr double sigma = 0.15;

/// Transitions that are less likely than this, next to the likeliest, are never taken.
constexpr double least_probability = 0.01;

/// These come off the `transition_score` of a sub-clip: the first for each time that it has played, and the second if
/// it followed the present one last time too.
constexpr double reuse_cost = 1.0;
constexpr double same_successor_cost = 0.5;

constexpr std::size_t max_candidates = 512;

using CosineBasis = Eigen::Matrix<float, coefficients, band_count, Eigen::RowMajor>;

/// The first rows of the DCT-II.
CosineBasis cosine_basis() {
    return CosineBasis::NullaryExpr([](Eigen::Index k, Eigen::Index band) {
        return static_cast<float>(std::cos(std::numbers::pi * k * (band + 0.5) / band_count));
    });
}

/// Gives each coefficient a mean of 0 and a variance of 1, and then each frame a length of 1. Raw cepstra all point
/// much the same way, and their direction depends on the gain.
void standardise(std::span<Cepstrum> frames) {
    static_assert(sizeof(Cepstrum) == coefficients * sizeof(float));
    using ByCoefficient = Eigen::Array<double, coefficients, 1>;
    auto all =
        Eigen::Array<float, coefficients, Eigen::Dynamic>::Map(frames.front().data(), coefficients, std::ssize(frames));
    const ByCoefficient mean = all.cast<double>().rowwise().mean();
    const ByCoefficient deviation = (all.cast<double>().square().rowwise().mean() - mean.square()).max(1e-6).sqrt();
    for (auto frame : all.colwise()) {
        frame = ((frame.cast<double>() - mean) / deviation).cast<float>();
        frame /= frame.matrix().norm() + 1e-9F;
    }
}

/// For each frame, how unlike the `reach` frames before it are to the `reach` from it on: from 0 to 1, and 0 near
/// the ends.
std::vector<float> novelty_score(std::span<const Cepstrum> frames, std::size_t reach) {
    // A chequerboard kernel over a matrix of dot products is the squared difference of two sums, so needs no matrix.
    std::vector<float> novelty(frames.size());
    const float weight = 0.5F / static_cast<float>(reach);
    for (std::size_t frame = reach; frame + reach <= frames.size(); ++frame) {
        Cepstrum difference{};
        for (std::size_t k = 0; k < reach; ++k) {
            add_scaled(difference, frames[frame + k], weight);
            add_scaled(difference, frames[frame - 1 - k], -weight);
        }
        novelty[frame] = energy(difference);
    }
    return novelty;
}

/// The frames at which sub-clips begin, and then the number of frames.
std::vector<std::ptrdiff_t> find_cuts(std::span<const Cepstrum> frames) {
    const std::ptrdiff_t count = std::ssize(frames);
    const std::ptrdiff_t longest = std::clamp<std::ptrdiff_t>(count / fewest_clips, 6, longest_frames);
    const std::ptrdiff_t shortest = std::min(shortest_frames, longest / 2);
    const std::vector<float> novelty = novelty_score(frames, std::min(novelty_reach, shortest));
    const double threshold = std::accumulate(novelty.begin(), novelty.end(), 0.0) / static_cast<double>(count);
    const auto highest = [&](std::ptrdiff_t first, std::ptrdiff_t last) {
        return std::max_element(novelty.begin() + first, novelty.begin() + last + 1) - novelty.begin();
    };

    std::vector<std::ptrdiff_t> cuts{0};
    while (count - cuts.back() > longest) {
        const std::ptrdiff_t first = cuts.back() + shortest;
        const std::ptrdiff_t last = std::min(cuts.back() + longest, count - shortest);
        std::ptrdiff_t cut = first;
        while (cut <= last && (novelty[cut] <= threshold || highest(cut - shortest + 1, cut + shortest - 1) != cut)) {
            ++cut;
        }
        cuts.push_back(cut <= last ? cut : highest(first, last));
    }
    cuts.push_back(count);
    return cuts;
}

std::ptrdiff_t nearest_frame(const Cepstra& cepstra, std::ptrdiff_t frame) {
    return std::clamp<std::ptrdiff_t>(frame, 0, std::ssize(cepstra.frames) - 1);
}

CepstrumSequence sequence_of(const Cepstra& cepstra, std::ptrdiff_t first, std::ptrdiff_t end) {
    CepstrumSequence result{};
    for (std::ptrdiff_t k = 0; k < sequence_frames; ++k) {
        const std::ptrdiff_t frame = first + (2 * k + 1) * (end - first) / (2 * sequence_frames);
        const Cepstrum& cepstrum = cepstra.frames[nearest_frame(cepstra, frame)];
        add_scaled(std::span(result).subspan(k * cepstrum.size(), cepstrum.size()), cepstrum,
                   1 / std::sqrt(float{sequence_frames}));
    }
    return result;
}

Cut describe_cut(const Cepstra& cepstra, std::ptrdiff_t frame) {
    constexpr std::ptrdiff_t side = sequence_frames / 2;
    Cut cut{.frames = sequence_of(cepstra, frame - side, frame + side)};
    for (std::ptrdiff_t k = 0; k < side; ++k) {
        cut.level_before_db += cepstra.levels_db[nearest_frame(cepstra, frame - 1 - k)] / side;
        cut.level_after_db += cepstra.levels_db[nearest_frame(cepstra, frame + k)] / side;
    }
    return cut;
}

/// How well `to` can stand in for what followed `from` in the recording. At most 1.
float transition_score(std::span<const SubClip> clips, std::size_t from, std::size_t to) {
    const Cut& leaving = clips[from].closing;
    const Cut& entering = clips[to].opening;
    // The first sub-clip has nothing before it, and the last nothing after: each is its own neighbour.
    const SubClip& after_from = clips[std::min(from + 1, clips.size() - 1)];
    const SubClip& before_to = clips[std::max<std::size_t>(to, 1) - 1];
    const float neighbours = (dot(after_from.body, clips[to].body) + dot(clips[from].body, before_to.body)) / 2;
    const float step_db = std::abs(leaving.level_before_db - entering.level_before_db) +
                          std::abs(leaving.level_after_db - entering.level_after_db);
    return (dot(leaving.frames, entering.frames) + neighbours) / 2 -
           std::min(cost_per_db * step_db / 2, most_level_cost);
}

}  // namespace

Cepstra measure_cepstra(const Recording& recording, Stretch stretch, const Progress& progress) {
    Cepstra cepstra{.start = stretch.start, .hop = recording.samples_in(hop_seconds)};
    const SampleIndex block = 2 * cepstra.hop;
    const BandLayout layout{
        .count = band_count, .highest_hz = std::min(16000.0, recording.rate() / 2.0), .rate = recording.rate()};
    BandMeter meter(layout, hann_window(block), quick_fft_size(block));
    const CosineBasis basis = cosine_basis();
    std::array<float, band_count> bands{};
    for (SampleIndex start = stretch.start; start + block <= stretch.end; start += cepstra.hop) {
        meter.measure(recording.read_mono({start, start + block}), bands);
        cepstra.levels_db.push_back(power_to_db(std::accumulate(bands.begin(), bands.end(), power_floor)));
        std::ranges::transform(bands, bands.begin(), [](float power) { return power_to_db(power + power_floor); });
        Eigen::Vector<float, coefficients>::Map(cepstra.frames.emplace_back().data()) =
            basis.lazyProduct(Eigen::Vector<float, band_count>::Map(bands.data()));
        if (progress) {
            progress(static_cast<double>(start - stretch.start) / static_cast<double>(stretch.length()));
        }
    }
    standardise(cepstra.frames);
    return cepstra;
}

std::vector<SubClip> cut_sub_clips(const Cepstra& cepstra) {
    // An attack first shows in the later half of a frame, so a cut early in that frame leaves the attack whole.
    const auto sample_of = [&](std::ptrdiff_t cut) { return cepstra.start + cut * cepstra.hop + cepstra.hop / 2; };
    const std::vector<std::ptrdiff_t> cuts = find_cuts(cepstra.frames);
    std::vector<SubClip> clips;
    clips.reserve(cuts.size());
    for (std::size_t i = 0; i + 1 < cuts.size(); ++i) {
        clips.push_back({.stretch = {sample_of(cuts[i]), sample_of(cuts[i + 1])},
                         .body = sequence_of(cepstra, cuts[i], cuts[i + 1]),
                         .opening = describe_cut(cepstra, cuts[i]),
                         .closing = describe_cut(cepstra, cuts[i + 1])});
    }
    return clips;
}

Walk::Walk(std::span<const SubClip> clips, std::uint64_t seed) : clips_(clips), random_(seed), usage_(clips.size()) {}

std::size_t Walk::next() {
    const std::vector<std::size_t> choices = step_ == 0 ? std::vector<std::size_t>() : candidates();
    const std::size_t chosen = choices.empty() ? random_.below(clips_.size()) : draw(choices);
    usage_[current_].followed_by = chosen;
    ++usage_[chosen].plays;
    usage_[chosen].earliest_step = ++step_ + clips_.size() / 4;
    return current_ = chosen;
}

std::vector<std::size_t> Walk::candidates() {
    // Excluding a random number of neighbours keeps the walk from replaying the recording, or stuttering.
    const std::size_t excluded = std::min<std::size_t>(1 + random_.below(2), clips_.size() / 8);
    const bool sampling = clips_.size() > max_candidates;
    std::vector<std::size_t> choices;
    for (std::size_t i = 0; i < std::min(clips_.size(), max_candidates); ++i) {
        const std::size_t clip = sampling ? random_.below(clips_.size()) : i;
        const bool near = clip + excluded >= current_ && clip <= current_ + excluded;
        if (!near && usage_[clip].earliest_step <= step_) {
            choices.push_back(clip);
        }
    }
    return choices;
}

std::size_t Walk::draw(std::span<const std::size_t> choices) {
    std::vector<double> weights(choices.size());
    std::ranges::transform(choices, weights.begin(), [this](std::size_t clip) {
        return transition_score(clips_, current_, clip) - reuse_cost * usage_[clip].plays -
               (usage_[current_].followed_by == clip ? same_successor_cost : 0);
    });
    const double best = std::ranges::max(weights);
    double total = 0;
    for (double& weight : weights) {
        const double probability = std::exp((weight - best) / sigma);
        total += probability < least_probability ? 0 : probability;
        weight = total;
    }
    return choices[std::ranges::lower_bound(weights, (1 - random_.uniform()) * total) - weights.begin()];
}

}  // namespace ghostnote
