#include "server/analysis/beat/hit_meter.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <numeric>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "proto/header/codes.hpp"

namespace ghostnote {
namespace {

/// The window opens just before the onset, so that it weighs the attack in full.
constexpr std::size_t lead_samples = Onset::reach - beat_samples;
constexpr std::size_t block_samples = Onset::reach;

constexpr std::size_t shortest_period = sample_rate / 500;
constexpr std::size_t longest_period = sample_rate / 100;

/// Leaves room for the longest period, so that the autocorrelation does not wrap.
constexpr std::size_t fft_size = 3072;
static_assert(fft_size >= block_samples + longest_period);

/// The share of a band that a hit keeps even where the band did not rise.
constexpr float least_share = 0.05F;

/// The spectrum is given no valley deeper than this (80 dB) under its peak, so no poles are spent on empty bands.
constexpr float deepest_valley = 1e-8F;

constexpr float tiny = std::numeric_limits<float>::min();

std::vector<float> hit_window() {
    std::vector<float> window = fade_in(lead_samples);
    const std::vector<float> fall = fade_in(beat_samples / 4);
    window.resize(block_samples - fall.size(), 1);
    window.insert(window.end(), fall.rbegin(), fall.rend());
    return window;
}

/// The energy for each bin of each band.
HitSpectrum densities(const HitSpectrum& spectrum, const Bands& bands) {
    HitSpectrum density{};
    for (std::size_t band = 0; band < density.size(); ++band) {
        density[band] = spectrum[band] / bands.width_in_bins(band);
    }
    const float floor = deepest_valley * std::ranges::max(density) + tiny;
    for (float& value : density) {
        value += floor;
    }
    return density;
}

/// The density at any frequency, interpolated in dB.
double density_at(const HitSpectrum& density, double hz) {
    constexpr auto last = static_cast<double>(hit_band_layout.count - 1);
    const double lowest = hz_to_erb(hit_band_layout.lowest_hz);
    const double range = hz_to_erb(hit_band_layout.highest_hz) - lowest;
    const double position = std::clamp((hz_to_erb(hz) - lowest) / range * last, 0.0, last);
    const double below = std::min(std::floor(position), last - 1);
    const auto band = static_cast<std::size_t>(below);
    return density[band] * std::pow(density[band + 1] / density[band], position - below);
}

/// Linear prediction on the warped axis, where the autocorrelation is the cosine transform of the spectrum.
std::array<float, beat_lpc_order> fit_filter(const HitSpectrum& density) {
    constexpr int points = 128;
    std::array<double, beat_lpc_order + 1> lags{};
    for (int point = 0; point < points; ++point) {
        const double warped = std::numbers::pi * (point + 0.5) / points;
        const double hz = warp_frequency(warped, -beat_warp) * sample_rate / (2 * std::numbers::pi);
        const double power = density_at(density, hz);
        for (std::size_t lag = 0; lag < lags.size(); ++lag) {
            lags[lag] += power * std::cos(warped * static_cast<double>(lag));
        }
    }
    std::array<double, beat_lpc_order> reflection{};
    std::array<double, beat_lpc_order> direct{};
    levinson(lags, reflection, direct);
    std::array<float, beat_lpc_order> rounded{};
    std::ranges::transform(reflection, rounded.begin(), [](double value) { return static_cast<float>(value); });
    return rounded;
}

/// When the envelope first comes within 1.5 dB of its top: the top itself falls anywhere on a level sound. The envelope
/// is that of the first difference, so that it does not follow the cycles of the bass.
float peak_seconds(std::span<const float, beat_samples> segment) {
    constexpr std::size_t slice_samples = 96;
    constexpr float near_top = 0.7F;
    std::array<float, beat_samples / slice_samples> envelope{};
    for (std::size_t i = 1; i < segment.size(); ++i) {
        const float difference = segment[i] - segment[i - 1];
        envelope[i / slice_samples] += difference * difference;
    }
    const float level = near_top * std::ranges::max(envelope);
    const auto step =
        std::ranges::find_if(envelope, [level](float value) { return value >= level; }) - envelope.begin();
    return (static_cast<float>(step) + 0.5F) * slice_samples / sample_rate;
}

/// Loudness grows as about this power of a band's energy.
constexpr float loudness_exponent = 0.23F;

/// What a peak at the end of the entry, rather than its start, counts for beside the shares of loudness.
constexpr float peak_weight = 0.15F;
constexpr float salience_weight = 0.1F;

float band_loudness(float energy) {
    return std::pow(energy + std::numeric_limits<float>::min(), loudness_exponent);
}

float loudness_of(const HitSpectrum& spectrum) {
    float sum = 0;
    for (const float band : spectrum) {
        sum += band_loudness(band);
    }
    return sum;
}

}  // namespace

float ModelledHit::gain_for(const HitMeasures& hit) const {
    return std::pow(loudness_of(hit.spectrum) / loudness, 0.5F / loudness_exponent);
}

HitFeatures features_of(const HitMeasures& hit) {
    const float total = loudness_of(hit.spectrum);
    HitFeatures features{};
    std::ranges::transform(hit.spectrum, features.begin(), [total](float band) { return band_loudness(band) / total; });
    features[hit.spectrum.size()] = peak_weight * hit.peak_seconds * sample_rate / beat_samples;
    features.back() = salience_weight * hit.salience;
    return features;
}

HitMeter::HitMeter()
    : meter_(hit_band_layout, hit_window(), fft_size),
      fft_(fft_size),
      block_(block_samples),
      bins_(fft_.bins()),
      whitening_(fft_.bins()),
      residual_(fft_.bins()) {}

HitMeasures HitMeter::measure(const Onset& onset) {
    // Reversed, so that the window weighs most the background that is nearest to the onset.
    std::ranges::reverse_copy(onset.sound.first<block_samples>(), block_.begin());
    const HitSpectrum background = measure_bands(block_);
    std::ranges::copy(meter_.bin_powers(), bins_.begin());

    HitMeasures hit;
    hit.spectrum = measure_bands(onset.sound.subspan(Onset::reach - lead_samples, block_samples));
    const auto subtract = [](float mix, float before) { return std::max(mix - before, least_share * mix); };
    std::ranges::transform(hit.spectrum, background, hit.spectrum.begin(), subtract);
    std::ranges::transform(meter_.bin_powers(), bins_, bins_.begin(), subtract);

    hit.peak_seconds = peak_seconds(onset.sound.subspan<Onset::reach, beat_samples>());
    measure_pitch(hit);
    return hit;
}

ModelledHit HitMeter::model(const HitMeasures& hit) {
    const BeatParameters entry = quantised({.reflection = fit_filter(densities(hit.spectrum, meter_.bands())),
                                            .peak_seconds = hit.peak_seconds,
                                            .energy = std::reduce(hit.spectrum.begin(), hit.spectrum.end()),
                                            .pitch_hz = hit.pitch_hz,
                                            .salience = hit.salience});
    std::fill_n(block_.begin(), lead_samples, 0.0F);
    synthesise_beat(entry, std::span(block_).last<beat_samples>());
    return {entry, loudness_of(measure_bands(block_))};
}

HitSpectrum HitMeter::measure_bands(std::span<const float> block) {
    static const float window_energy = energy(hit_window());  // Turns the meter's mean squares into energies.
    HitSpectrum spectrum{};
    meter_.measure(block, spectrum);
    for (float& band : spectrum) {
        band *= window_energy;
    }
    return spectrum;
}

/// The peak of the residual's autocorrelation. The residual is the hit's spectrum, in `bins_`, over its own envelope.
void HitMeter::measure_pitch(HitMeasures& hit) {
    HitSpectrum envelope{};
    meter_.bands().gather(bins_, envelope);
    meter_.bands().spread(densities(envelope, meter_.bands()), whitening_);
    std::ranges::transform(bins_, whitening_, residual_.begin(),
                           [](float power, float density) { return power / (density + tiny); });
    const std::span lags = std::span(block_).first(longest_period + 1);
    fft_.inverse(residual_, lags);
    const auto best = std::max_element(lags.begin() + shortest_period, lags.end());
    hit.pitch_hz = sample_rate / static_cast<float>(best - lags.begin());
    hit.salience = std::clamp(*best / (lags[0] + tiny), 0.0F, 1.0F);
}

}  // namespace ghostnote
