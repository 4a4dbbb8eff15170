#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

#include "client/receiver/settings.hpp"
#include "client/receiver/sink.hpp"
#include "client/receiver/stats.hpp"
#include "common/base/progress.hpp"
#include "common/loss/pattern.hpp"
#include "proto/rtp/time.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

inline constexpr std::chrono::milliseconds max_simulated_delay{10'000};

/// A datagram as it reaches or leaves the client.
struct TappedDatagram {
    Instant time;
    bool from_client = false;
    ByteView bytes;
};

struct SimulationSettings {
    ReceiverSettings receiver;
    LossPattern loss;
    std::chrono::milliseconds round_trip{30};
    LossPattern uplink_loss;

    /// Each datagram, either way, takes longer by an even chance of 0 to this much, so they can overtake each other.
    std::chrono::milliseconds jitter{0};
    std::uint64_t jitter_seed = default_loss_seed;

    /// How much longer still a datagram takes that the server sends this long into the stream: for stalls and steps.
    std::function<Instant::duration(Instant::duration)> hold_up;

    std::function<void(const TappedDatagram&)> tap;
};

/// Streams a track from a `Sender` to a `Receiver` in virtual time, and gives the sound to `sink` as it is played.
/// For the same losses the sound and the stats are those of a real client, unless retransmission makes timing matter.
Stats simulate(const Track& track, const SimulationSettings& settings, const SampleSink& sink,
               const Progress& progress = {});

}  // namespace ghostnote
