#include "server/analysis/beat/analyser.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "common/base/error.hpp"
#include "common/dsp/kmeans.hpp"
#include "common/model/beat.hpp"
#include "proto/header/codes.hpp"
#include "server/analysis/beat/hit_meter.hpp"
#include "server/analysis/beat/onsets.hpp"

namespace ghostnote {
namespace {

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
