#include "server/net/slot.hpp"

#include <algorithm>
#include <array>
#include <cerrno>

#include <sys/random.h>
#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

/// From the system's own generator, which needs no descriptor.
std::array<std::uint64_t, 3> secret_bits() {
    std::array<std::uint64_t, 3> bits{};
    if (::getentropy(bits.data(), sizeof bits) != 0) {
        throw Error("cannot get random numbers: {}", std::generic_category().message(errno));
    }
    return bits;
}

}  // namespace

Slot::Slot(asio::io_context& context, Instant phase, std::uint16_t udp_port, const ServerSettings& settings,
           const Catalogue& catalogue, LowerRates& lower_rates)
    : context_(context),
      phase_(phase),
      udp_port_(udp_port),
      settings_(settings),
      catalogue_(catalogue),
      lower_rates_(lower_rates) {}

void Slot::add(IncomingConnection incoming, Admission::Ticket ticket) {
    const Instant now = std::chrono::steady_clock::now();
    std::shared_ptr<UdpPortPair> ports = ticket.admitted ? ports_on(incoming.local) : nullptr;
    counters_.server_full += ticket.admitted && !ports ? 1 : 0;
    ServerSession session(catalogue_, counters_, session_settings(incoming, ports.get()), now);
    if (connections_.empty()) {
        await_turn(now);
    }
    Connection& connection = *connections_.emplace_back(
        std::make_shared<Connection>(std::move(incoming), std::move(ticket), std::move(ports), std::move(session),
                                     settings_.write_limit, counters_));
    connection.set_loss(make_loss());
    connection.start();
}

std::shared_ptr<UdpPortPair> Slot::ports_on(const asio::ip::address& local) {
    if (const auto known = port_pairs_.find(local); known != port_pairs_.end()) {
        return known->second;
    }
    auto ports = UdpPortPair::open(context_, local, udp_port_, settings_.certificate != nullptr, counters_);
    if (ports) {
        port_pairs_.emplace(local, ports);
    }
    return ports;
}

SessionSettings Slot::session_settings(const IncomingConnection& incoming, const UdpPortPair* ports) {
    const auto [id_high, id_low, seed] = secret_bits();
    const std::string local = incoming.local.to_string();
    const std::string& source = settings_.source.empty() ? local : settings_.source;
    return {.id = fmt::format("{:016x}{:016x}", id_high, id_low),
            .seed = seed,
            .server_address = local,
            .server_ports = ports != nullptr ? std::optional(ports->ports()) : std::nullopt,
            .wall_time = std::chrono::system_clock::now(),
            .token = settings_.token,
            .source = incoming.proxied ? source : "",
            .reachable_by_udp = incoming.peer.is_v4() == incoming.local.is_v4(),
            .slot = phase_,
            .request_limit = settings_.request_limit,
            .lower_rates = &lower_rates_,
            .tls = incoming.tls != nullptr};
}

void Slot::await_turn(Instant after) {
    timer_.expires_at(next_turn(phase_, after + Instant::duration(1)));
    timer_.async_wait([this](ErrorCode cancelled) {
        if (!cancelled) {
            take_turn();
        }
    });
}

/// A turn that comes late sends all that is due by then, so no packet is ever left out.
void Slot::take_turn() {
    const Instant now = std::chrono::steady_clock::now();
    const std::uint64_t sent_before = counters_.datagrams;
    for (const auto& entry : port_pairs_) {
        entry.second->take_datagrams(Channel::rtp);
    }
    constexpr std::size_t ahead = 3;
    bool any_closed = false;
    bool any_reads_ahead = false;
    for (std::size_t i = 0; i < connections_.size(); ++i) {
        connections_[std::min(i + 2 * ahead, connections_.size() - 1)]->prefetch_state();
        connections_[std::min(i + ahead, connections_.size() - 1)]->prefetch_packet();
        connections_[i]->take_turn(now);
        any_closed = any_closed || !connections_[i]->is_open();
        any_reads_ahead = any_reads_ahead || connections_[i]->wants_to_read_ahead();
    }
    flush();
    count_lateness(counters_.datagrams - sent_before, std::chrono::steady_clock::now() - timer_.expiry());
    if (any_reads_ahead) {
        read_ahead(now);
    }
    if (any_closed) {
        load_ -= std::erase_if(connections_, [](const auto& connection) { return !connection->is_open(); });
    }
    std::erase_if(port_pairs_, [](const auto& entry) { return entry.second.use_count() == 1; });
    if (!connections_.empty()) {
        await_turn(now);
    }
}

/// It stops in good time for the worker's next slot, and goes on from there in the next turn. One listener is served
/// even then, or a server whose turns all come late would never read ahead.
void Slot::read_ahead(Instant now) {
    const Instant end = timer_.expiry() + Instant::duration(frame_duration) / slots_per_worker * 2 / 3;
    for (std::size_t count = 0; count < connections_.size(); ++count) {
        Connection& connection = *connections_[next_reader_++ % connections_.size()];
        if (connection.wants_to_read_ahead()) {
            connection.read_ahead(now);
            flush();
            if (std::chrono::steady_clock::now() >= end) {
                return;
            }
        }
    }
}

void Slot::flush() {
    for (const auto& entry : port_pairs_) {
        entry.second->flush();
    }
}

void Slot::count_lateness(std::uint64_t datagrams, Instant::duration lateness) {
    const auto* bound = std::lower_bound(lateness_bounds.begin(), lateness_bounds.end(), lateness);
    counters_.by_lateness[bound - lateness_bounds.begin()] += datagrams;
    counters_.lateness_seconds += static_cast<double>(datagrams) * std::chrono::duration<double>(lateness).count();
}

void Slot::set_loss(const std::optional<LossModel>& model) {
    loss_ = model;
    for (const auto& connection : connections_) {
        connection->set_loss(make_loss());
    }
}

std::unique_ptr<LossPattern> Slot::make_loss() {
    return loss_ ? std::make_unique<LossPattern>(*loss_, loss_seeds_.bits()) : nullptr;
}

ServerStatus Slot::status() const {
    ServerStatus status{counters_, connections_.size()};
    for (const auto& connection : connections_) {
        if (auto listener = connection->status()) {
            status.listeners.push_back(std::move(*listener));
        }
    }
    return status;
}

void Slot::stop() {
    for (const auto& connection : connections_) {
        connection->say_goodbye();
    }
    flush();
    for (const auto& connection : connections_) {
        connection->close();
    }
}

}  // namespace ghostnote
