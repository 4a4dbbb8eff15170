#pragma once

#include <string_view>
#include <vector>

#include "proto/header/header.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"
#include "tools/lab/simulate/simulation.hpp"

// Whole streams in virtual time.
namespace ghostnote::testing {

/// A minute of packets that costs next to nothing to make: one second of a tone, over and over.
inline const Track& long_track() {
    static const Track track = [] {
        const Track second = track_of({.interleaved = sine(sample_rate, 440)}, {.plain = true});
        Track minute{.facts = second.facts};
        minute.facts.samples = 60 * sample_rate;
        for (FrameIndex frame = 0; frame < minute.facts.frames(); ++frame) {
            minute.packets.push_back(second.packets[frame % frames_per_second]);
        }
        minute.header = {write_facts(minute.facts)};
        return minute;
    }();
    return track;
}

inline LossPattern pattern(std::string_view model, std::uint64_t seed = 1) {
    return {parse_loss_model(model), seed};
}

struct Played {
    std::vector<float> sound;
    Stats stats;

    /// The frames that were not played from their own bytes.
    [[nodiscard]] std::int64_t inexact() const { return stats.lost_frames() - stats.retransmitted - stats.rebuilt; }
};

inline Played play(const Track& track, const SimulationSettings& settings) {
    Played run;
    run.stats = simulate(track, settings, {append_to(run.sound)});
    return run;
}

}  // namespace ghostnote::testing
