#include "server/net/connection.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

/// To close with bytes unread resets the connection, and then the peer may never see why.
constexpr std::chrono::seconds linger{1};

/// So many datagrams in a turn keep a listener with a thin reserve playing, repeats and all. The rest is reading ahead.
constexpr int urgent_datagrams = 3;
constexpr int all_datagrams = std::numeric_limits<int>::max();

}  // namespace

Connection::Connection(IncomingConnection incoming, Admission::Ticket ticket, Transport transport,
                       ServerSession session, std::chrono::milliseconds write_limit, Counters& counters)
    : ports_(std::move(transport.ports)),
      browser_(std::move(transport.browser)),
      peer_(incoming.peer, 0),
      session_(std::move(session)),
      counters_(counters),
      first_bytes_(incoming.first_bytes),
      socket_(std::move(incoming), std::move(ticket), write_limit, counters) {}

void Connection::start() {
    take_input(std::exchange(first_bytes_, {}), Clock::now());
}

void Connection::take_turn(Instant now) {
    if (open_ && now >= next_check_) {
        check_limits(now);
    }
    if (!open_) {
        return;
    }
    losing_ = loses_turn();
    if (polls_each_turn_ || session_.is_interleaved()) {
        serve(now);
    }
    send_due_datagrams(now);
    if (browser_) {
        browser_->take_turn();
    }
    reads_ahead_ = session_.has_reserve() && session_.uses_udp() && now >= session_.packet_deadline();
}

void Connection::read_ahead(Instant now) {
    reads_ahead_ = false;
    if (open_) {
        send_datagrams(all_datagrams, now);
    }
}

void Connection::check_limits(Instant now) {
    if (now >= closes_at_) {
        close();
    } else if (now >= socket_.write_deadline()) {
        ++counters_.slow;
        close();
    } else if (now >= session_.expiry()) {
        ++counters_.silent;
        close();
    } else if (now >= session_.request_deadline()) {
        serve(now);
    }
    next_check_ = std::min({closes_at_, socket_.write_deadline(), session_.request_deadline(), session_.expiry()});
}

void Connection::receive(const Datagram& datagram, Channel channel, std::uint16_t source_port, Instant now) {
    session_.receive(datagram, channel, source_port, now);
    update_route();
    send_due_datagrams(now);
}

void Connection::receive_protected(std::span<std::uint8_t> bytes, Channel channel, std::uint16_t source_port,
                                   Instant now) {
    session_.receive_protected(bytes, channel, source_port, now);
    update_route();
    send_due_datagrams(now);
}

void Connection::say_goodbye() {
    const Instant now = Clock::now();
    session_.stop(now);
    send_datagrams(all_datagrams, now);
    if (!socket_.is_writing()) {
        take_interleaved_packets(now);
    }
    write_last();
}

std::optional<ListenerStatus> Connection::status() const {
    auto status = open_ ? session_.status(Clock::now()) : std::nullopt;
    if (status) {
        status->address = peer_.address().to_string();
    }
    if (status && browser_) {
        status->transport =
            browser_->uses_webrtc() && session_.uses_udp() ? AudioTransport::webrtc : AudioTransport::websocket;
    }
    return status;
}

void Connection::serve(Instant now) {
    if (socket_.is_writing()) {
        return;
    }
    if (session_.is_closing()) {
        socket_.shut_down();
        read();
        return;
    }
    if (session_.poll_answer(now, socket_.output())) {
        update_route();
        closes_at_ = session_.is_closing() ? now + linger : never;
        next_check_ = now;
    } else if (session_.wants_bytes()) {
        read();
    }
    polls_each_turn_ = session_.is_waiting();
    next_check_ = std::min(next_check_, session_.request_deadline());
    take_interleaved_packets(now);
    write(now);
}

void Connection::read() {
    socket_.read([self = shared_from_this()](std::optional<std::string_view> bytes) {
        bytes ? self->take_input(*bytes, Clock::now()) : self->close();
    });
}

void Connection::take_input(std::string_view bytes, Instant now) {
    if (browser_ && !browser_->receive(bytes, session_, now)) {
        counters_.garbled += browser_->has_failed() ? 1 : 0;
        write_last();
        close();
        return;
    }
    if (ports_ && session_.uses_udp() && session_.packet_deadline() == never) {
        // This may be PLAY. A probe that was sent before it must count before the first packet leaves.
        ports_->take_datagrams(Channel::rtp);
        ports_->take_datagrams(Channel::rtcp);
    }
    if (!browser_) {
        session_.receive_bytes(bytes);
    }
    serve(now);
}

void Connection::write(Instant now) {
    if (browser_) {
        browser_->frame(socket_.output(), session_.is_closing());
    }
    if (socket_.output().empty()) {
        return;
    }
    socket_.write(session_.is_closing(), now, [self = shared_from_this()](bool is_written) {
        is_written ? self->serve(Clock::now()) : self->close();
    });
    next_check_ = std::min(next_check_, socket_.write_deadline());
}

void Connection::write_last() {
    if (socket_.is_writing()) {
        return;
    }
    if (browser_) {
        browser_->frame(socket_.output(), true);
    }
    socket_.write_last();
}

void Connection::take_interleaved_packets(Instant now) {
    std::string& output = socket_.output();
    for (std::size_t kept = output.size(); const auto channel = session_.poll_interleaved(now, output);
         kept = output.size()) {
        if (losing_ && channel == Channel::rtp) {
            output.resize(kept);
        }
    }
}

void Connection::send_due_datagrams(Instant now) {
    send_datagrams(!session_.has_reserve() ? all_datagrams : session_.is_ahead(now) ? 0 : urgent_datagrams, now);
}

void Connection::send_datagrams(int most, Instant now) {
    if (browser_) {
        send_to_browser(most, now);
    }
    if (!ports_) {
        return;
    }
    while (const auto channel = most-- > 0 ? session_.poll_datagram(now, ports_->batch()) : std::nullopt) {
        if (losing_ && channel == Channel::rtp) {
            ports_->discard();
        } else {
            peer_.port(session_.route().on(*channel).port);
            ports_->keep(*channel, peer_);
        }
    }
}

void Connection::send_to_browser(int most, Instant now) {
    for (; const auto channel = most-- > 0 && browser_->has_room() ? session_.poll_datagram(now, datagram_)
                                                                   : std::nullopt;
         datagram_.clear()) {
        if (!losing_ || channel != Channel::rtp) {
            browser_->send(datagram_);
        }
    }
    if (!socket_.is_writing() && !session_.is_closing()) {
        write(now);
    }
}

void Connection::update_route() {
    const auto route = open_ && ports_ && session_.uses_udp() ? std::optional(session_.route()) : std::nullopt;
    if (std::exchange(known_route_, route) == route) {
        return;
    }
    if (route) {
        ports_->demuxer().set(*this, peer_.address(), *route);
    } else {
        ports_->demuxer().remove(*this);
    }
}

void Connection::close() {
    open_ = false;
    socket_.close();
    update_route();
}

}  // namespace ghostnote
