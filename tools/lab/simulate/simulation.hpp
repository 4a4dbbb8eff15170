#pragma once

#include <memory>

#include "client/playout/audio_output.hpp"
#include "client/session/client_session.hpp"
#include "common/base/progress.hpp"
#include "tools/lab/simulate/virtual_network.hpp"

namespace ghostnote {

/// Makes the call of the session that an arrival is for.
void hand_over(const VirtualNetwork::Arrival& arrival, ClientSession& client, Instant now);

/// Drives a `ClientSession` over a `VirtualNetwork`, in virtual time.
class Simulation {
public:
    Simulation(std::shared_ptr<const StreamSource> source, const ClientSettings& client, NetworkSettings network,
               AudioOutput output, Instant start = {});

    /// Runs until `end`. It stops early, and returns false, if the client finishes or fails.
    bool run_until(Instant end);

    /// Has the client say goodbye, so that its stats have the server's count of the bytes.
    void leave();

    [[nodiscard]] Instant now() const { return now_; }
    [[nodiscard]] ClientSession& client() { return client_; }
    [[nodiscard]] VirtualNetwork& network() { return network_; }

private:
    /// Does all that is due now, and returns when there is more to do.
    Instant step();

    Instant now_;
    VirtualNetwork network_;
    ClientSession client_;
    AudioOutput output_;
};

struct SimulationSettings {
    ReceiverSettings receiver;
    NetworkSettings network;
};

/// Streams a whole track in virtual time, and gives the sound to the output's sink as it is played.
/// For the same losses the sound and the stats are those of a real client, unless retransmission makes timing matter.
/// If `link` is not null, it gets the counts of `NetworkSettings::link`.
Stats simulate(const Track& track, const SimulationSettings& settings, const AudioOutput& output,
               const Progress& progress = {}, LinkCounts* link = nullptr);

}  // namespace ghostnote
