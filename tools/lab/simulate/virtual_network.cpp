#include "tools/lab/simulate/virtual_network.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {
namespace {

/// So that each connection's streams have other origins than the last one's.
constexpr std::uint64_t seeds_per_connection = 1000;

constexpr std::size_t udp_header_bytes = 28;
constexpr std::size_t tcp_header_bytes = 52;
constexpr std::size_t max_segment_bytes = 1448;

Bytes copy_of(ByteView bytes) {
    return {bytes.begin(), bytes.end()};
}

template <typename Item>
Instant first_time(const std::multimap<Instant, Item>& queue) {
    return queue.empty() ? never : queue.begin()->first;
}

template <typename Item>
Item take_first(std::multimap<Instant, Item>& queue) {
    return std::move(queue.extract(queue.begin()).mapped());
}

Instant scaled(Instant time, double factor) {
    return factor == 1 || time == never
               ? time
               : Instant(std::chrono::ceil<Instant::duration>(time.time_since_epoch() * factor));
}

}  // namespace

VirtualNetwork::VirtualNetwork(std::shared_ptr<const StreamSource> source, NetworkSettings settings)
    : settings_(std::move(settings)), jitter_random_(~settings_.jitter_seed) {
    start_server(std::move(source));
}

// The client's end

void VirtualNetwork::perform(const NetworkTask& task, Instant now) {
    switch (task.kind) {
    case NetworkTask::Kind::connect:
        cut_connection();
        attempts_.push_back(now);
        upstream_.emplace(now + one_way(), Upstream{task.kind});
        break;
    case NetworkTask::Kind::disconnect:
        cut_connection();
        break;
    case NetworkTask::Kind::write:
        upstream_.emplace(now + one_way(), Upstream{task.kind, copy_of(task.bytes)});
        break;
    case NetworkTask::Kind::send:
        send_upstream(task, now);
        break;
    }
}

/// Probes are not tapped and have no jitter: they are no part of the stream.
void VirtualNetwork::send_upstream(const NetworkTask& task, Instant now) {
    const Instant::duration time = began_ ? now - *began_ : -frame_duration;
    const bool is_report = rtcp::is_rtcp(task.bytes);
    if (settings_.tap && is_report) {
        settings_.tap({time, true, task.bytes});
    }
    if (!settings_.firewall && !settings_.uplink_loss.lost(time / frame_duration)) {
        upstream_.emplace(
            now + one_way() + (is_report ? draw_jitter() : Instant::duration()),
            Upstream{task.kind, copy_of(task.bytes), task.port == server_ports.rtp ? Channel::rtp : Channel::rtcp,
                     static_cast<std::uint16_t>(task.from_port + settings_.nat_shift)});
    }
}

std::optional<VirtualNetwork::Arrival> VirtualNetwork::receive(Instant now) {
    for (Instant next; (next = std::min(first_time(upstream_), server_deadline())) <= now;) {
        step_server(std::max(next, polled_));
    }
    const Instant time = first_time(downstream_);
    if (time > now) {
        return std::nullopt;
    }
    Arrival arrival = take_first(downstream_);
    if (settings_.tap && arrival.kind == Arrival::Kind::datagram) {
        settings_.tap({time - began_.value_or(time), false, arrival.bytes});
    }
    return arrival;
}

Instant VirtualNetwork::deadline() const {
    return std::min({first_time(upstream_), first_time(downstream_), server_deadline()});
}

// The server's end

void VirtualNetwork::step_server(Instant now) {
    poll_server(now);
    while (first_time(upstream_) <= now) {
        Upstream message = take_first(upstream_);
        if (message.kind == NetworkTask::Kind::connect) {
            accept(now);
        } else if (session_ && message.kind == NetworkTask::Kind::write) {
            session_->receive_bytes(text_of(message.bytes));
        } else if (session_ && session_->uses_srtp()) {
            session_->receive_protected(message.bytes, message.channel, message.source_port, server_time(now));
        } else if (session_) {
            session_->receive(parse_datagram(message.bytes), message.channel, message.source_port, server_time(now));
        }
    }
    poll_server(now);
}

void VirtualNetwork::accept(Instant now) {
    if (!catalogue_) {
        downstream_.emplace(now + one_way(),
                            Arrival{Arrival::Kind::disconnected, copy_of(bytes_of("cannot connect: refused"))});
        return;
    }
    SessionSettings session{.id = "virtual",
                            .seed = settings_.origin_seed + (attempts_.size() - 1) * seeds_per_connection,
                            .server_address = "127.0.0.1",
                            .server_ports = server_ports,
                            .source = settings_.server_source,
                            .lower_rates = &lower_rates_,
                            .tls = settings_.tls};
    session_ = std::make_unique<ServerSession>(*catalogue_, counters_, std::move(session), server_time(now));
    downstream_.emplace(now + one_way(), Arrival{Arrival::Kind::connected});
}

void VirtualNetwork::poll_server(Instant now) {
    polled_ = now;
    if (!session_) {
        return;
    }
    const Instant time = server_time(now);
    std::string written;
    for (bool was_idle = session_->packet_deadline() == never; session_->poll_answer(time, written);
         was_idle = session_->packet_deadline() == never) {
        if (const auto status = was_idle ? session_->status(time) : std::nullopt; status && status->playing) {
            began_ = began_.value_or(now);
            first_entry_ = status->source->info().broadcast ? status->frame : 0;
        }
    }
    while (unsent_.empty() && session_->poll_interleaved(time, written)) {
    }
    unsent_ += written;
    send_segments(now);
    for (Bytes datagram; const auto channel = session_->poll_datagram(time, datagram);) {
        send_downstream(std::exchange(datagram, {}), *channel, now);
    }
    while (lower_rates_.make_next()) {
    }
    if (session_->is_closing() || time >= session_->expiry()) {
        close_by_server(now);
    }
}

void VirtualNetwork::send_downstream(Bytes datagram, Channel channel, Instant now) {
    const std::uint16_t port = channel == Channel::rtp ? client_ports.rtp : client_ports.rtcp;
    if (settings_.firewall || session_->route().on(channel).port != port + settings_.nat_shift) {
        return;
    }
    const Instant on_time = now + one_way();
    const FrameIndex entry = session_->has_reserve() ? (now - began_.value_or(now)) / frame_duration
                                                     : session_->next_frame() - 1 - first_entry_;
    const auto crossed = settings_.loss.lost(entry) ? std::nullopt
                         : settings_.link ? link_.carry(datagram.size() + udp_header_bytes, *settings_.link, now)
                                          : now;
    if (!crossed) {
        downstream_.emplace(on_time, Arrival{Arrival::Kind::withheld, std::move(datagram)});
        return;
    }
    const auto extra = settings_.extra_delay ? settings_.extra_delay(now - began_.value_or(now)) : Instant::duration();
    const Instant time = *crossed + one_way() + extra + draw_jitter();
    if (time > on_time) {
        downstream_.emplace(on_time, Arrival{Arrival::Kind::withheld, datagram});
    }
    downstream_.emplace(time, Arrival{Arrival::Kind::datagram, std::move(datagram)});
}

/// A simple stand-in for TCP: a segment that overflows the link's queue is sent again after a time-out, which doubles
/// while that goes on, and those behind it wait.
void VirtualNetwork::send_segments(Instant now) {
    constexpr std::chrono::milliseconds least_timeout{200};
    constexpr int max_doublings = 6;
    while (!unsent_.empty() && (segment_tries_ == 0 || now >= next_segment_)) {
        const std::size_t size = settings_.link ? std::min(unsent_.size(), max_segment_bytes) : unsent_.size();
        const auto crossed = settings_.link ? link_.carry(size + tcp_header_bytes, *settings_.link, now) : now;
        if (!crossed) {
            next_segment_ =
                now + (settings_.round_trip + least_timeout) * (1 << std::min(segment_tries_++, max_doublings));
            return;
        }
        connection_arrival_ = std::max(connection_arrival_, *crossed + one_way());
        downstream_.emplace(connection_arrival_, Arrival{Arrival::Kind::bytes, copy_of(bytes_of(unsent_).first(size))});
        unsent_.erase(0, size);
        next_segment_ = never;
        segment_tries_ = 0;
    }
}

void VirtualNetwork::close_by_server(Instant now) {
    if (std::exchange(session_, nullptr)) {
        downstream_.emplace(
            std::max(connection_arrival_, now + one_way()),
            Arrival{Arrival::Kind::disconnected, copy_of(bytes_of("the server closed the connection"))});
    }
}

// Faults

void VirtualNetwork::stop_server(Instant now) {
    if (session_) {
        session_->stop(server_time(now));
    }
    poll_server(now);
    kill_server(now);
}

void VirtualNetwork::kill_server(Instant now) {
    close_by_server(now);
    catalogue_.reset();
}

void VirtualNetwork::start_server(std::shared_ptr<const StreamSource> source) {
    session_.reset();
    catalogue_.emplace().offer(url.substr(url.rfind('/') + 1), [source = std::move(source)] { return source; });
}

void VirtualNetwork::cut_connection() {
    session_.reset();
    upstream_.clear();
    downstream_.clear();
    unsent_.clear();
    next_segment_ = never;
    segment_tries_ = 0;
    connection_arrival_ = Instant::min();
}

std::optional<ListenerStatus> VirtualNetwork::listener() const {
    return session_ ? session_->status(server_time(polled_)) : std::nullopt;
}

// Time

Instant::duration VirtualNetwork::draw_jitter() {
    const auto most = static_cast<std::uint64_t>(std::chrono::microseconds(settings_.jitter).count());
    return std::chrono::microseconds(jitter_random_.below(most + 1));
}

Instant VirtualNetwork::server_time(Instant now) const {
    return scaled(now, 1 + settings_.server_drift);
}

Instant VirtualNetwork::server_deadline() const {
    if (!session_) {
        return never;
    }
    const bool is_blocked = session_->is_interleaved() && !unsent_.empty();
    const Instant own =
        std::min({is_blocked ? never : session_->packet_deadline(), session_->request_deadline(), session_->expiry()});
    return std::min({scaled(std::max(own, Instant()), 1 / (1 + settings_.server_drift)), next_segment_,
                     session_->is_waiting() ? polled_ + frame_duration : never});
}

}  // namespace ghostnote
