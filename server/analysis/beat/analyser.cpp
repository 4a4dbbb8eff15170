#include "server/analysis/beat/analyser.hpp"

#include <cstddef>
#include <tuple>
#include <vector>

#include "common/base/error.hpp"
#include "common/dsp/kmeans.hpp"
#include "server/analysis/beat/hit_meter.hpp"

namespace ghostnote {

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
    std::vector<float> points;
    for (const HitMeasures& hit : measures) {
        const HitFeatures features = features_of(hit);
        points.insert(points.end(), features.begin(), features.end());
    }
    const Clustering clusters =
        kmeans(points, std::tuple_size_v<HitFeatures>, {.clusters = static_cast<std::size_t>(entries)});

    Beats beats;
    std::vector<ModelledHit> models;
    for (const std::size_t centre : clusters.representatives) {
        beats.codebook.push_back(models.emplace_back(state_->meter.model(measures[centre])).entry);
        beats.exemplars.push_back(state_->starts[centre]);
    }
    for (std::size_t hit = 0; hit < measures.size(); ++hit) {
        const std::size_t entry = clusters.labels[hit];
        beats.hits.push_back({.start = state_->starts[hit],
                              .entry = static_cast<std::uint8_t>(entry),
                              .gain = models[entry].gain_for(measures[hit])});
    }
    return beats;
}

}  // namespace ghostnote
