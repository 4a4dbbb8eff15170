#include "server/analysis/beat/learner.hpp"

#include <algorithm>
#include <utility>

#include "common/dsp/vector.hpp"

namespace ghostnote {

BeatLearner::BeatLearner(int entries, OnsetDetector::Patience patience, Found found)
    : most_entries_(entries),
      found_(std::move(found)),
      detector_([this](const Onset& onset) { take(onset); }, patience) {}

void BeatLearner::take(const Onset& onset) {
    const HitMeasures hit = meter_.measure(onset);
    const std::size_t index = choose_entry(hit, onset.start);
    Entry& entry = entries_[index];
    entry.last_hit = onset.start;
    found_({.start = onset.start, .entry = static_cast<std::uint8_t>(index), .gain = entry.model.gain_for(hit)});
}

std::size_t BeatLearner::choose_entry(const HitMeasures& hit, SampleIndex start) {
    constexpr float median_step = 1.15F;
    const HitFeatures features = features_of(hit);
    const auto distance_to = [&](const Entry& entry) { return squared_distance(entry.features, features); };
    auto index = entries_.size();
    if (!entries_.empty()) {
        const auto nearest = std::ranges::min_element(entries_, {}, distance_to);
        const auto stalest = std::ranges::min_element(entries_, {}, &Entry::last_hit);
        const float distance = distance_to(*nearest);
        const bool is_new = distance > usual_distance_;
        const bool is_full = entries_.size() == most_entries_;
        usual_distance_ =
            is_new ? usual_distance_ * median_step : std::max(usual_distance_ / median_step, same_drum_distance);
        if (!is_new || (is_full && start < stalest->last_hit + hold_samples)) {
            return nearest - entries_.begin();
        }
        index = is_full ? stalest - entries_.begin() : index;
    }
    entries_.resize(std::max(entries_.size(), index + 1));
    codebook_.resize(entries_.size());
    entries_[index] = {features, meter_.model(hit)};
    codebook_[index] = entries_[index].model.entry;
    return index;
}

}  // namespace ghostnote
