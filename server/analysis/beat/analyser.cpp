#include "server/analysis/beat/analyser.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <numbers>
#include <numeric>
#include <span>
#include <vector>

#include "common/base/error.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/kmeans.hpp"
#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "common/model/beat.hpp"
#include "proto/header/codes.hpp"
#include "server/analysis/beat/onsets.hpp"

namespace ghostnote {
namespace {

// Measuring one hit.

constexpr BandLayout hit_band_layout{.count = 24, .highest_hz = 20000, .open_ended = true};

/// A sound's energy in each band of `hit_band_layout`.
using HitSpectrum = std::array<float, hit_band_layout.count>;

/// All that is kept of a hit: what it adds to the music that was already sounding.
struct HitMeasures {
    HitSpectrum spectrum{};
    float peak_seconds = 0;
    float pitch_hz = 100;
    float salience = 0;
};

/// Measures hits, and reduces them to codebook entries. Allocates only when constructed.
class HitMeter {
public:
    HitMeter();

    /// Measures the `beat_samples` that follow an onset, less the sound before it.
    [[nodiscard]] HitMeasures measure(const Onset& onset);

    /// The spectrum of a sound on its own, on the scale of `measure`.
    [[nodiscard]] HitSpectrum spectrum_of(std::span<const float, beat_samples> sound);

    /// The hit's 16 parameters, not yet quantised.
    [[nodiscard]] BeatParameters model(const HitMeasures& hit) const;

private:
    HitSpectrum measure_bands(std::span<const float> block);
    void measure_pitch(HitMeasures& hit);

    BandMeter meter_;
    RealFft<float> fft_;
    std::vector<float> block_;
    std::vector<float> bins_;
    std::vector<float> whitening_;
    std::vector<std::complex<float>> residual_;
};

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

HitSpectrum HitMeter::spectrum_of(std::span<const float, beat_samples> sound) {
    std::fill_n(block_.begin(), lead_samples, 0.0F);
    std::ranges::copy(sound, block_.begin() + lead_samples);
    return measure_bands(block_);
}

BeatParameters HitMeter::model(const HitMeasures& hit) const {
    return {.reflection = fit_filter(densities(hit.spectrum, meter_.bands())),
            .peak_seconds = hit.peak_seconds,
            .energy = std::reduce(hit.spectrum.begin(), hit.spectrum.end()),
            .pitch_hz = hit.pitch_hz,
            .salience = hit.salience};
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

// Clustering the hits.

/// Loudness grows as about this power of a band's energy.
constexpr float loudness_exponent = 0.23F;

/// What a peak at the end of the entry, rather than its start, counts for beside the shares of loudness.
constexpr float peak_weight = 0.15F;
constexpr float salience_weight = 0.1F;

constexpr std::size_t feature_count = hit_band_layout.count + 2;

float band_loudness(float energy) {
    return std::pow(energy + std::numeric_limits<float>::min(), loudness_exponent);
}

float loudness(const HitSpectrum& spectrum) {
    float sum = 0;
    for (const float band : spectrum) {
        sum += band_loudness(band);
    }
    return sum;
}

/// Each band's share of the loudness, the peak time and the salience. Strength is left out: each hit has its own gain.
std::vector<float> features(std::span<const HitMeasures> hits) {
    std::vector<float> points;
    points.reserve(hits.size() * feature_count);
    for (const HitMeasures& hit : hits) {
        const float total = loudness(hit.spectrum);
        for (const float band : hit.spectrum) {
            points.push_back(band_loudness(band) / total);
        }
        points.push_back(peak_weight * hit.peak_seconds * sample_rate / beat_samples);
        points.push_back(salience_weight * hit.salience);
    }
    return points;
}

}  // namespace

struct BeatAnalyser::State {
    HitMeter meter;
    std::vector<SampleIndex> starts;
    std::vector<HitMeasures> measures;
    OnsetDetector detector{[this](const Onset& onset) {
        starts.push_back(onset.start);
        measures.push_back(meter.measure(onset));
    }};
};

BeatAnalyser::BeatAnalyser() : state_(std::make_unique<State>()) {}
BeatAnalyser::BeatAnalyser(BeatAnalyser&&) noexcept = default;
BeatAnalyser& BeatAnalyser::operator=(BeatAnalyser&&) noexcept = default;
BeatAnalyser::~BeatAnalyser() = default;

void BeatAnalyser::push(std::span<const float> mono) {
    state_->detector.push(mono);
}

Beats BeatAnalyser::finish(int entries) {
    if (entries < 1 || entries > max_codebook_entries) {
        throw Error("a beat codebook has 1 to {} entries, not {}", max_codebook_entries, entries);
    }
    state_->detector.finish();
    const std::vector<HitMeasures>& measures = state_->measures;
    const Clustering clusters =
        kmeans(features(measures), feature_count, {.clusters = static_cast<std::size_t>(entries)});

    // Gains are set against the sound that the client will make, so they also take up the model's own error in level.
    Beats beats;
    std::vector<float> entry_loudness;
    for (const std::size_t centre : clusters.representatives) {
        beats.codebook.push_back(quantised(state_->meter.model(measures[centre])));
        beats.exemplars.push_back(state_->starts[centre]);
        std::array<float, beat_samples> sound{};
        synthesise_beat(beats.codebook.back(), sound);
        entry_loudness.push_back(loudness(state_->meter.spectrum_of(sound)));
    }
    for (std::size_t hit = 0; hit < measures.size(); ++hit) {
        const std::size_t entry = clusters.labels[hit];
        const float ratio = loudness(measures[hit].spectrum) / entry_loudness[entry];
        beats.hits.push_back({.start = state_->starts[hit],
                              .entry = static_cast<std::uint8_t>(entry),
                              .gain = std::pow(ratio, 0.5F / loudness_exponent)});
    }
    return beats;
}

}  // namespace ghostnote
