#pragma once

#include <chrono>

#include "client/receiver/settings.hpp"
#include "client/receiver/sink.hpp"
#include "client/receiver/stats.hpp"
#include "common/base/progress.hpp"
#include "common/loss/pattern.hpp"
#include "server/track/track.hpp"

namespace ghostnote {

struct SimulationSettings {
    ReceiverSettings receiver;
    LossPattern loss;
    std::chrono::milliseconds round_trip{30};
};

/// Streams a track from a `Sender` to a `Receiver` in virtual time, and gives the sound to `sink` as it is played.
/// For the same losses the sound and the stats are those of a real client.
Stats simulate(const Track& track, const SimulationSettings& settings, const SampleSink& sink,
               const Progress& progress = {});

}  // namespace ghostnote
