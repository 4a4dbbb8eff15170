#include "server/analysis/beat/onsets.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "common/dsp/decibels.hpp"
#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

// Placing an attack to within a few samples.

constexpr int attack_search_samples = 1024;

constexpr std::size_t whitening_order = 8;

/// Added to the background's power (at -40 dB), so that whitening does not raise a band that the source left empty.
constexpr double whitening_floor = 1e-4;

constexpr std::size_t step_samples = 8;
constexpr std::size_t lead_steps = 32;  ///< Of background, so that an attack can lie at the very start of the search.
constexpr std::size_t steps = lead_steps + attack_search_samples / step_samples;

/// Sound this far (30 dB) under the loudest step, such as a codec's pre-echo, is not yet the attack.
constexpr double audible_ratio = 1e-3;

/// The energy, step by step, of what the background does not predict.
std::array<double, steps> residual_energies(std::span<const float, 2 * attack_search_samples> sound) {
    std::array<float, attack_search_samples> background{};
    for (std::size_t i = 0; i < background.size(); ++i) {
        const float position = (static_cast<float>(i) + 0.5F) / attack_search_samples;
        background[i] = sound[i] * position * (1 - position);  // Welch's window
    }
    std::array<double, whitening_order + 1> lags{};
    autocorrelate(background, lags);
    lags[0] *= 1 + whitening_floor;
    std::array<double, whitening_order> reflection{};
    std::array<double, whitening_order> direct{};
    levinson(lags, reflection, direct);

    std::array<double, whitening_order + steps * step_samples> residual{};
    std::array<double, whitening_order> state{};
    std::ranges::copy(sound.last(residual.size()), residual.begin());
    analysis_filter(reflection, state, residual);

    std::array<double, steps> energies{};
    for (std::size_t step = 0; step < steps; ++step) {
        const auto part = std::span(residual).subspan(whitening_order + step * step_samples, step_samples);
        energies[step] = dot(part, part);
    }
    return energies;
}

/// Finds the instant at which a new sound enters. The first half of `sound` is taken as the background; the result
/// counts from the start of the second half, and lies inside it.
int find_attack(std::span<const float, 2 * attack_search_samples> sound) {
    // The most likely place for one step up in variance, between the background and the loudest moment.
    const std::array energies = residual_energies(sound);
    const auto loudest = std::max_element(energies.begin() + lead_steps, energies.end());
    const auto length = static_cast<std::size_t>(loudest - energies.begin()) + 1;
    const double floor = audible_ratio * *loudest + std::numeric_limits<double>::min();
    const auto cost = [floor](double energy, std::size_t count) {
        return static_cast<double>(count) * std::log(energy / static_cast<double>(count) + floor);
    };

    double before = std::reduce(energies.begin(), energies.begin() + lead_steps);
    const double total = std::reduce(energies.begin(), loudest + 1);
    double least = std::numeric_limits<double>::infinity();
    std::size_t best = lead_steps;
    for (std::size_t split = lead_steps; split < length; ++split) {
        const double both = cost(before, split) + cost(std::max(total - before, 0.0), length - split);
        if (both < least) {
            least = both;
            best = split;
        }
        before += energies[split];
    }
    return static_cast<int>((best - lead_steps) * step_samples);
}

// Finding the windows that hold an attack.

constexpr int hop_samples = 240;
constexpr int window_samples = 1024;

/// Enough for an onset's delay and the sound before it. The buffer is twice this, so that it seldom has to slide.
constexpr std::size_t kept_samples = 48 * hop_samples;

/// Keeps the powers finite for any finite input. 120 dB over full scale.
constexpr float max_amplitude = 1e6F;

/// The mean rise over the bands that makes an onset. Steady noise seldom reaches it.
constexpr float threshold_db = 1.1F;

/// Changes this far (50 dB) under the loudest sound nearby are masked by it.
constexpr float masking_ratio = 1e-5F;

/// Voices and chords crowd the middle of the spectrum, and drums stand out at its ends.
constexpr double crowded_from_hz = 400;
constexpr double crowded_to_hz = 3600;
constexpr float crowded_weight = 1.0F / 3;

constexpr int brief_future_hops = 7;
constexpr int brief_rival_hops = 3;

template <typename Value, std::size_t size>
void shift_in(std::array<Value, size>& history, const Value& newest) {
    std::shift_left(history.begin(), history.end(), 1);
    history.back() = newest;
}

}  // namespace

OnsetDetector::OnsetDetector(Found found, Patience patience)
    : found_(std::move(found)),
      future_hops_(patience == Patience::full ? decay_hops : brief_future_hops),
      rival_hops_(patience == Patience::full ? peak_hops : brief_rival_hops),
      meter_({.count = band_count}, hann_window(window_samples), window_samples) {
    for (std::size_t band = 0; band < band_count; ++band) {
        const double hz = meter_.bands().centre_hz(band);
        weights_[band] = hz > crowded_from_hz && hz < crowded_to_hz ? crowded_weight : 1;
    }
    sound_.reserve(2 * kept_samples);
    sound_.resize(kept_samples);
}

void OnsetDetector::push(std::span<const float> mono) {
    while (!mono.empty()) {
        const auto wanted = static_cast<std::size_t>(hop_samples - pushed_ % hop_samples);
        const auto block = mono.first(std::min(wanted, mono.size()));
        std::ranges::transform(block, extend_sound(block.size()).begin(),
                               [](float sample) { return std::clamp(sample, -max_amplitude, max_amplitude); });
        pushed_ += std::ssize(block);
        mono = mono.subspan(block.size());
        if (block.size() == wanted) {
            Powers powers{};
            meter_.measure(std::span(sound_).last(window_samples), powers);
            end_hop(powers);
        }
    }
}

void OnsetDetector::finish() {
    // The silence that follows is not measured, because the cut into it would be a click.
    for (int hop = 0; hop < future_hops_ + rival_hops_; ++hop) {
        extend_sound(hop == 0 ? hop_samples - pushed_ % hop_samples : hop_samples);
        end_hop({});
    }
}

/// Appends silence, and returns it to be written over.
std::span<float> OnsetDetector::extend_sound(std::size_t samples) {
    if (sound_.size() + samples > 2 * kept_samples) {
        sound_.erase(sound_.begin(), sound_.end() - kept_samples);
    }
    sound_.resize(sound_.size() + samples);
    return std::span(sound_).last(samples);
}

void OnsetDetector::end_hop(const Powers& powers) {
    ++hops_;
    shift_in(powers_, powers);
    shift_in(totals_, std::reduce(powers.begin(), powers.end()));
    shift_in(strengths_, strength());
    const auto rivals = std::span(strengths_).last(peak_hops + 1 + rival_hops_);
    if (rivals[peak_hops] > threshold_db && std::ranges::max_element(rivals) == rivals.begin() + peak_hops) {
        report();
    }
}

/// How far the bands of `future_hops_` ago stand over both their recent maximum and their coming minimum, as a weighted
/// mean in dB. The maximum discounts flutter, beating and noise; the minimum discounts notes, which hold their level.
float OnsetDetector::strength() const {
    const auto history = std::span(powers_).last(memory_hops + rise_hops + future_hops_);
    Powers before{};
    for (const Powers& past : history.first<memory_hops>()) {
        std::ranges::transform(before, past, before.begin(), [](float a, float b) { return std::max(a, b); });
    }
    Powers after = history.back();
    for (const Powers& future : history.last(future_hops_)) {
        std::ranges::transform(after, future, after.begin(), [](float a, float b) { return std::min(a, b); });
    }
    const Powers& now = history[history.size() - 1 - future_hops_];
    const float masked = masking_ratio * std::ranges::max(totals_) + std::numeric_limits<float>::min();
    float sum_db = 0;
    for (std::size_t band = 0; band < band_count; ++band) {
        const float steady = std::max(before[band], after[band]);
        if (now[band] > steady) {
            sum_db += weights_[band] * power_to_db((now[band] + masked) / (steady + masked));
        }
    }
    return sum_db / std::reduce(weights_.begin(), weights_.end());
}

/// Places the onset inside the window whose strength has just proved to be a peak.
void OnsetDetector::report() {
    static_assert((brief_future_hops + brief_rival_hops) * hop_samples >= Onset::reach);
    static_assert((decay_hops + peak_hops) * hop_samples + window_samples + Onset::reach <= kept_samples);
    static_assert(attack_search_samples == window_samples);

    const int delay_samples = (future_hops_ + rival_hops_) * hop_samples;
    const SampleIndex end = hops_ * hop_samples;
    const auto sound_from = [&](SampleIndex index) { return std::span(sound_).last(end - index); };
    const SampleIndex window = end - delay_samples - window_samples;
    const SampleIndex attack = window + find_attack(sound_from(window - window_samples).first<2 * window_samples>());
    const SampleIndex start = std::max(attack, earliest_start_);
    if (start < pushed_) {
        earliest_start_ = start + min_hit_spacing;
        found_({start, sound_from(start - Onset::reach).first<2 * Onset::reach>()});
    }
}

}  // namespace ghostnote
