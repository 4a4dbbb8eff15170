#include "server/net/slot.hpp"

#include <algorithm>

#include "server/net/secret.hpp"

namespace ghostnote {

Slot::Slot(asio::io_context& context, Instant phase, std::uint16_t udp_port, const ServerSettings& settings,
           const Catalogue& catalogue, LowerRates& lower_rates)
    : context_(context),
      phase_(phase),
      udp_port_(udp_port),
      settings_(settings),
      catalogue_(catalogue),
      lower_rates_(lower_rates) {}

void Slot::add(std::shared_ptr<Listener> listener) {
    if (listeners_.empty()) {
        await_turn(std::chrono::steady_clock::now());
    }
    listener->set_loss(make_loss());
    listeners_.emplace_back(std::move(listener))->start();
}

void Slot::add(IncomingConnection incoming, Admission::Ticket ticket, std::unique_ptr<BrowserTransport> browser) {
    std::shared_ptr<UdpPortPair> ports = ticket.admitted && !browser ? ports_on(incoming.local) : nullptr;
    const bool has_room = ticket.admitted && (ports || browser);
    counters_.server_full += ticket.admitted && !has_room ? 1 : 0;
    SessionSettings settings =
        session_settings(incoming, has_room ? std::optional(ports ? ports->ports() : rtsp::no_ports) : std::nullopt);
    settings.tls = settings.tls && !browser;  // Its transport protects its datagrams.
    ServerSession session(catalogue_, counters_, std::move(settings), std::chrono::steady_clock::now());
    add(std::make_shared<Connection>(std::move(incoming), std::move(ticket),
                                     Connection::Transport{std::move(ports), std::move(browser)}, std::move(session),
                                     settings_.write_limit, counters_));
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

SessionSettings Slot::session_settings(const IncomingConnection& incoming, std::optional<rtsp::PortPair> ports) {
    const std::string local = incoming.local.to_string();
    const std::string& source = settings_.source.empty() ? local : settings_.source;
    return {.id = secret_word(),
            .seed = secret_number(),
            .server_address = local,
            .server_ports = ports,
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
    for (std::size_t i = 0; i < listeners_.size(); ++i) {
        prefetch(listeners_[std::min(i + 2 * ahead, listeners_.size() - 1)].get(), Connection::hot_bytes);
        listeners_[std::min(i + ahead, listeners_.size() - 1)]->prefetch_packet();
        listeners_[i]->take_turn(now);
        any_closed = any_closed || !listeners_[i]->is_open();
        any_reads_ahead = any_reads_ahead || listeners_[i]->wants_to_read_ahead();
    }
    flush();
    count_lateness(counters_.datagrams - sent_before, std::chrono::steady_clock::now() - timer_.expiry());
    if (any_reads_ahead) {
        read_ahead(now);
    }
    if (any_closed) {
        load_ -= std::erase_if(listeners_, [](const auto& listener) { return !listener->is_open(); });
    }
    std::erase_if(port_pairs_, [](const auto& entry) { return entry.second.use_count() == 1; });
    if (!listeners_.empty()) {
        await_turn(now);
    }
}

/// It stops in good time for the worker's next slot, and goes on from there in the next turn. One listener is served
/// even then, or a server whose turns all come late would never read ahead.
void Slot::read_ahead(Instant now) {
    const Instant end = timer_.expiry() + Instant::duration(frame_duration) / slots_per_worker * 2 / 3;
    for (std::size_t count = 0; count < listeners_.size(); ++count) {
        Listener& listener = *listeners_[next_reader_++ % listeners_.size()];
        if (listener.wants_to_read_ahead()) {
            listener.read_ahead(now);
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
    for (const auto& listener : listeners_) {
        listener->set_loss(make_loss());
    }
}

std::unique_ptr<LossPattern> Slot::make_loss() {
    return loss_ ? std::make_unique<LossPattern>(*loss_, loss_seeds_.bits()) : nullptr;
}

ServerStatus Slot::status() const {
    ServerStatus status{counters_, listeners_.size()};
    for (const auto& listener : listeners_) {
        if (auto known = listener->status()) {
            status.listeners.push_back(std::move(*known));
        }
    }
    return status;
}

void Slot::stop() {
    for (const auto& listener : listeners_) {
        listener->say_goodbye();
    }
    flush();
    for (const auto& listener : listeners_) {
        listener->close();
    }
}

}  // namespace ghostnote
