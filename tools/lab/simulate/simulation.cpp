#include "tools/lab/simulate/simulation.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"

namespace ghostnote {

void hand_over(const VirtualNetwork::Arrival& arrival, ClientSession& client, Instant now) {
    using Kind = VirtualNetwork::Arrival::Kind;
    switch (arrival.kind) {
    case Kind::connected:
        client.connected(VirtualNetwork::client_ports, now);
        break;
    case Kind::disconnected:
        client.disconnected(text_of(arrival.bytes), now);
        break;
    case Kind::bytes:
        client.receive_bytes(text_of(arrival.bytes), now);
        break;
    case Kind::datagram:
        client.receive(parse_datagram(arrival.bytes), now);
        break;
    case Kind::withheld:
        client.note_withheld(parse_datagram(arrival.bytes), now);
        break;
    }
}

Simulation::Simulation(std::shared_ptr<const StreamSource> source, const ClientSettings& client,
                       NetworkSettings network, AudioOutput output, Instant start)
    : now_(start),
      network_(std::move(source), std::move(network)),
      client_(rtsp::parse_url(VirtualNetwork::url).value_or(rtsp::Url()), client, start),
      output_(std::move(output)) {}

bool Simulation::run_until(Instant end) {
    while (now_ < end) {
        const Instant next = step();
        if (client_.is_finished() || client_.failure()) {
            return false;
        }
        now_ = std::clamp(next, now_, end);
    }
    return true;
}

void Simulation::leave() {
    client_.leave(now_);
    for (Instant next = step(); !client_.has_left(); next = step()) {
        now_ = std::max(now_, next);
    }
}

Instant Simulation::step() {
    while (const auto arrival = network_.receive(now_)) {
        hand_over(*arrival, client_, now_);
    }
    const Instant deadline = take_turn(client_, output_, now_);
    while (const auto task = client_.next_task()) {
        network_.perform(*task, now_);
    }
    return std::min(deadline, network_.deadline());
}

Stats simulate(const Track& track, const SimulationSettings& settings, const AudioOutput& output,
               const Progress& progress, LinkCounts* link) {
    constexpr std::chrono::seconds progress_interval{1};
    constexpr auto any_round_trip = 2 * max_simulated_delay;
    const ClientSettings client{.receiver = settings.receiver,
                                .limits = {.answer = any_round_trip, .teardown = any_round_trip}};
    Simulation simulation(source_of(track), client, settings.network, output);
    while (simulation.run_until(simulation.now() + progress_interval)) {
        if (progress) {
            progress(static_cast<double>(simulation.client().position()) / static_cast<double>(track.facts.samples));
        }
    }
    if (const auto& failure = simulation.client().failure()) {
        throw Error("{}: {}", track.facts.title, *failure);
    }
    simulation.network().settings().tap = nullptr;  // A capture ends with the sound.
    simulation.leave();
    if (link != nullptr) {
        *link = simulation.network().link_counts();
    }
    return simulation.client().stats();
}

}  // namespace ghostnote
