#include "tools/sound/restore/moments.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

/// Pitch needs a long block to tell semitones apart, so it is measured only at every few moments.
constexpr double pitch_block_seconds = 4096.0 / sample_rate;
constexpr MomentIndex pitch_stride = 3;
constexpr double lowest_pitch_hz = 100;
constexpr double highest_pitch_hz = 2500;

/// The share of a distance that pitch accounts for.
constexpr float pitch_share = 0.2F;

}  // namespace

MomentFeatures::MomentFeatures(const Recording& recording, std::vector<Stretch> damaged)
    : recording_(recording),
      damaged_(std::move(damaged)),
      hop_(recording.samples_in(hop_seconds)),
      timbre_meter_(recording.rate()),
      pitch_fft_size_(quick_fft_size(recording.samples_in(pitch_block_seconds))),
      pitch_meter_({.count = 2, .rate = recording.rate()}, hann_window(recording.samples_in(pitch_block_seconds)),
                   pitch_fft_size_) {}

bool MomentFeatures::is_intact(Stretch stretch) const {
    const auto next = std::ranges::upper_bound(damaged_, stretch.start, {}, &Stretch::end);
    return stretch.start >= 0 && stretch.end <= recording_.length() &&
           (next == damaged_.end() || next->start >= stretch.end);
}

void MomentFeatures::cover(MomentIndex first, MomentIndex end) {
    first = std::max<MomentIndex>(first, 0);
    const MomentIndex stale = first < first_ ? std::ssize(known_) : std::min(first - first_, std::ssize(known_));
    known_.erase(known_.begin(), known_.begin() + stale);
    first_ = first;
    while (first_ + std::ssize(known_) < std::min(end, moments())) {
        known_.push_back(measure(first_ + std::ssize(known_)));
    }
    find_scales();
}

const MomentFeatures::Moment* MomentFeatures::find(MomentIndex index) const {
    const bool known = index >= first_ && index - first_ < std::ssize(known_);
    return known && known_[index - first_].intact ? &known_[index - first_] : nullptr;
}

MomentFeatures::Moment MomentFeatures::measure(MomentIndex index) {
    const auto size = static_cast<SampleIndex>(timbre_meter_.block_size());
    const Stretch block{index * hop_ - size / 2, index * hop_ - size / 2 + size};
    Moment moment{.intact = is_intact(block)};
    if (moment.intact) {
        timbre_meter_.measure(recording_.read_mono(block), moment.timbre);
        // Quiet bands count for more here than in a stream, where the levels are known and set afterwards.
        for (float& band : moment.timbre) {
            band = std::sqrt(band);
        }
        const Moment* previous = index % pitch_stride == 0 ? nullptr : find(index - 1);
        moment.chroma = previous != nullptr ? previous->chroma : measure_chroma((index + 1) * hop_);
    }
    return moment;
}

/// The strength of the spectrum's peaks in each of the twelve pitch classes, scaled to unit length.
MomentFeatures::Chroma MomentFeatures::measure_chroma(SampleIndex centre) {
    const auto size = static_cast<SampleIndex>(pitch_meter_.block_size());
    std::array<float, 2> bands{};
    pitch_meter_.measure(recording_.read_mono({centre - size / 2, centre - size / 2 + size}), bands);
    const std::span<const float> powers = pitch_meter_.bin_powers();
    const double bin_hz = recording_.rate() / static_cast<double>(pitch_fft_size_);
    const std::size_t end = std::min(powers.size() - 1, static_cast<std::size_t>(highest_pitch_hz / bin_hz));

    Chroma chroma{};
    for (auto bin = static_cast<std::size_t>(lowest_pitch_hz / bin_hz); bin < end; ++bin) {
        if (powers[bin] > powers[bin - 1] && powers[bin] >= powers[bin + 1]) {
            const float below = std::sqrt(powers[bin - 1]);
            const float top = std::sqrt(powers[bin]);
            const float above = std::sqrt(powers[bin + 1]);
            const float offset = 2 * (above - below) / (below + 2 * top + above);  // Exact for a Hann window.
            const double semitone = 12 * std::log2((static_cast<double>(bin) + offset) * bin_hz / 27.5);
            // Shared between two classes, so that the tuning does not matter.
            const auto lower = static_cast<std::size_t>(semitone);
            const auto upper_share = static_cast<float>(semitone - std::floor(semitone));
            chroma[lower % chroma.size()] += top * (1 - upper_share);
            chroma[(lower + 1) % chroma.size()] += top * upper_share;
        }
    }
    const float length = std::sqrt(energy(chroma)) + 1e-9F;
    std::ranges::transform(chroma, chroma.begin(), [length](float value) { return value / length; });
    return chroma;
}

void MomentFeatures::find_scales() {
    constexpr int trials = 2000;
    constexpr float least_chroma_distance =
        0.1F;  // Without it, small changes in one steady chord would count as melody.
    Random random(1);
    float timbre = 1e-12F;
    float chroma = 0;
    float pairs = 1e-3F;
    for (int trial = 0; trial < trials && !known_.empty(); ++trial) {
        const Moment& a = known_[random.below(known_.size())];
        const Moment& b = known_[random.below(known_.size())];
        if (a.intact && b.intact) {
            timbre += feature_distance(a.timbre, b.timbre);
            chroma += squared_distance(a.chroma, b.chroma);
            ++pairs;
        }
    }
    timbre_scale_ = (1 - pitch_share) * pairs / timbre;
    chroma_scale_ = pitch_share / std::max(chroma / pairs, least_chroma_distance);
}

std::optional<float> MomentFeatures::distance(MomentIndex a, MomentIndex b) const {
    const Moment* first = find(a);
    const Moment* second = find(b);
    if (first == nullptr || second == nullptr) {
        return std::nullopt;
    }
    return timbre_scale_ * feature_distance(first->timbre, second->timbre) +
           chroma_scale_ * squared_distance(first->chroma, second->chroma);
}

std::vector<float> MomentFeatures::onsets(MomentIndex first, MomentIndex end) const {
    std::vector<float> rises(end - first);
    std::vector<MomentIndex> measured;
    double total = 0;
    for (MomentIndex i = 0; i < end - first; ++i) {
        const Moment* before = find(first + i - 1);
        const Moment* after = find(first + i + 1);
        if (before != nullptr && after != nullptr) {
            for (std::size_t band = 0; band < FeatureMeter::dimension; ++band) {
                rises[i] += std::max(0.0F, after->timbre[band] - before->timbre[band]);
            }
            total += rises[i];
            measured.push_back(i);
        }
    }
    for (const MomentIndex i : measured) {
        rises[i] -= static_cast<float>(total / static_cast<double>(measured.size()));
    }
    return rises;
}

}  // namespace ghostnote
