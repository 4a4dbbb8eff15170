#pragma once

#include <functional>
#include <span>
#include <vector>

#include "common/model/beat.hpp"
#include "common/model/description.hpp"
#include "server/analysis/beat/hit_meter.hpp"
#include "server/analysis/beat/onsets.hpp"

namespace ghostnote {

/// Finds the drum hits of music that has no end, and learns their codebook as it goes. A hit that is unlike every entry
/// becomes one, in place of the entry that has been silent for longest. Its memory does not grow.
class BeatLearner {
public:
    /// An entry stays as it is for this long after its last hit. So one codebook serves a whole section, and an update
    /// that is sent ahead spoils no hit that is still to be played.
    static constexpr SampleIndex hold_samples = SampleIndex{section_frames + frames_per_second} * frame_samples;

    using Found = std::function<void(const Hit&)>;

    BeatLearner(int entries, OnsetDetector::Patience patience, Found found);
    BeatLearner(const BeatLearner&) = delete;
    BeatLearner& operator=(const BeatLearner&) = delete;
    ~BeatLearner() = default;

    /// As `OnsetDetector::push`. A hit's entry is in the codebook by the time that the hit is reported.
    void push(std::span<const float> mono) { detector_.push(mono); }

    [[nodiscard]] const Codebook& codebook() const { return codebook_; }

private:
    /// Two strokes of one drum are seldom further apart than this.
    static constexpr float same_drum_distance = 0.001F;

    struct Entry {
        HitFeatures features{};
        ModelledHit model;
        SampleIndex last_hit = 0;
    };

    void take(const Onset& onset);
    std::size_t choose_entry(const HitMeasures& hit, SampleIndex start);

    std::size_t most_entries_;
    Found found_;
    HitMeter meter_;
    OnsetDetector detector_;
    std::vector<Entry> entries_;
    Codebook codebook_;
    float usual_distance_ = same_drum_distance;  ///< The running median, from a hit to its nearest entry.
};

}  // namespace ghostnote
