#include "tools/lab/simulate/simulation.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "client/receiver/loss_gate.hpp"
#include "client/receiver/receiver.hpp"
#include "common/base/error.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {
namespace {

constexpr std::uint64_t origin_seed = 1;

/// One direction of a network: what goes in comes out a fixed time later, unless it is held up.
template <typename Item>
class Link {
public:
    explicit Link(Instant::duration delay) : delay_(delay) {}

    void send(Item item, Instant now, Instant::duration hold_up = {}) {
        in_flight_.emplace(now + delay_ + hold_up, std::move(item));
    }

    std::optional<Item> receive(Instant now) {
        if (now < deadline()) {
            return std::nullopt;
        }
        return std::move(in_flight_.extract(in_flight_.begin()).mapped());
    }

    [[nodiscard]] Instant deadline() const { return in_flight_.empty() ? never : in_flight_.begin()->first; }

private:
    Instant::duration delay_;
    std::multimap<Instant, Item> in_flight_;
};

/// The stream as a client would learn of it.
Stream announce(const Track& track) {
    const auto description = sdp::parse(sdp::write(describe_stream(track), "127.0.0.1"));
    if (!description) {
        throw Error("{}: the track cannot be described", track.facts.title);
    }
    return {*description, rtp::random_origin(origin_seed)};
}

/// A server and a client, from the moment when the server answers PLAY.
class Simulation {
public:
    Simulation(const Track& track, const SimulationSettings& settings)
        : settings_(settings),
          random_(~settings.jitter_seed),
          one_way_(Instant::duration(settings.round_trip) / 2),
          stream_(announce(track)),
          sender_(track, stream_.origin, Instant(), {},
                  {.retransmission = wants_retransmission(settings.receiver.recovery),
                   .redundancy = wants_redundancy(settings.receiver.recovery)}),
          gate_(stream_, settings.loss),
          uplink_gate_(settings.uplink_loss, Instant()),
          receiver_(stream_, settings.receiver, Instant() + one_way_) {}

    Stats run(const SampleSink& sink, const Progress& progress) {
        step_server(Instant());
        for (Instant now = Instant() + one_way_; !receiver_.finished(); now = std::max(now, next_event())) {
            step_server(now);
            step_client(now, sink);
            if (progress) {
                progress(static_cast<double>(receiver_.position()) / static_cast<double>(receiver_.facts().samples));
            }
        }
        Stats stats = receiver_.stats();
        stats.bytes = sender_.sent();
        return stats;
    }

private:
    struct Part {
        std::size_t number;
        Bytes bytes;
    };

    void step_server(Instant now) {
        while (const auto number = requests_.receive(now)) {
            const ByteView part = sender_.send_part(*number);
            parts_.send({*number, Bytes(part.begin(), part.end())}, now);
        }
        while (sender_.deadline() <= now) {
            const Instant due = sender_.deadline();
            if (const auto datagram = sender_.poll(due); datagram && !gate_.drops(datagram->bytes)) {
                const auto hold_up = settings_.hold_up ? settings_.hold_up(due - Instant()) : Instant::duration();
                datagrams_.send(Bytes(datagram->bytes.begin(), datagram->bytes.end()), due, hold_up + jitter());
            }
        }
        while (const auto report = reports_.receive(now)) {
            sender_.receive(*report, now);
        }
    }

    void step_client(Instant now, const SampleSink& sink) {
        while (const auto datagram = datagrams_.receive(now)) {
            tap({now, false, *datagram});
            receiver_.receive(*datagram, now);
        }
        while (const auto part = parts_.receive(now)) {
            receiver_.receive_part(part->number, part->bytes, now);
        }
        while (const auto samples = receiver_.play(now)) {
            sink(*samples);
        }
        while (const auto number = receiver_.take_wanted_part()) {
            requests_.send(*number, now);
        }
        while (const auto report = receiver_.take_datagram(now)) {
            tap({now, true, *report});
            if (!uplink_gate_.drops(now)) {
                reports_.send(Bytes(report->begin(), report->end()), now, jitter());
            }
        }
    }

    void tap(const TappedDatagram& datagram) const {
        if (settings_.tap) {
            settings_.tap(datagram);
        }
    }

    Instant::duration jitter() {
        const auto most = static_cast<std::uint64_t>(std::chrono::microseconds(settings_.jitter).count());
        return std::chrono::microseconds(random_.below(most + 1));
    }

    [[nodiscard]] Instant next_event() const {
        return std::min({sender_.deadline(), receiver_.deadline(), datagrams_.deadline(), reports_.deadline(),
                         requests_.deadline(), parts_.deadline()});
    }

    const SimulationSettings& settings_;
    Random random_;
    Instant::duration one_way_;
    Stream stream_;
    Sender sender_;
    LossGate gate_;
    UplinkGate uplink_gate_;
    Receiver receiver_;
    Link<Bytes> datagrams_{one_way_};
    Link<Bytes> reports_{one_way_};
    Link<std::size_t> requests_{one_way_};
    Link<Part> parts_{one_way_};
};

}  // namespace

Stats simulate(const Track& track, const SimulationSettings& settings, const SampleSink& sink,
               const Progress& progress) {
    return Simulation(track, settings).run(sink, progress);
}

}  // namespace ghostnote
