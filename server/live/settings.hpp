#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

#include "server/analysis/analyse.hpp"
#include "server/analysis/analyser.hpp"

namespace ghostnote {

inline constexpr std::chrono::milliseconds default_look_ahead{500};
inline constexpr std::chrono::milliseconds max_look_ahead{2000};

struct BroadcastSettings {
    /// At the least. It completes each section some seconds before that is on the air.
    static constexpr int radio_look_ahead_frames = section_frames + 3 * frames_per_second;

    AnalysisSettings sending;
    int channels = 2;

    /// How long a live input's sound is held back, so that it can be described. Unset for the radio.
    std::optional<std::chrono::milliseconds> look_ahead;

    /// Whether some listeners have no way back, and so can be given no header.
    bool one_way = false;

    [[nodiscard]] bool is_radio() const { return !look_ahead; }
    [[nodiscard]] bool has_sections() const { return is_radio() && !sending.plain; }
    [[nodiscard]] bool has_padding() const { return (one_way || !is_radio()) && !sending.plain; }

    /// How far the analysis hears ahead of the frame that is on the air.
    [[nodiscard]] int look_ahead_frames() const {
        return look_ahead ? static_cast<int>(*look_ahead / frame_duration) : radio_look_ahead_frames;
    }
};

/// How descriptions are cut up, and what they may cost. It follows from the look-ahead, the bit rate and the loss.
struct DescriptionPlan {
    /// A unit goes no further ahead of its frames than this.
    static constexpr int max_lead_frames = 100;

    AnalyserSettings analyser;
    int bitrate = 0;  ///< What is kept from the audio for them, in bit/s.
    bool one_way = false;

    // A parity goes in each carrier whose number leaves the phase when it is divided by the interval. Its members are
    // the oldest of the units that are still of use.
    int parity_interval = 1;
    int parity_phase = 0;
    int parity_members = 1;

    /// How many frames the analysis can fall behind before its descriptions come too late.
    int slack_frames = 0;

    [[nodiscard]] int unit_frames() const { return analyser.batch_frames; }

    /// With no more than this, a unit would not leave within the usual buffer of its first frame.
    [[nodiscard]] int least_look_ahead_frames() const {
        return std::max(unit_frames() + analyser.delay_frames - redundancy::reach_frames, 0);
    }
};

DescriptionPlan plan_descriptions(const BroadcastSettings& settings);

}  // namespace ghostnote
