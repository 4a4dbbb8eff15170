#include "server/net/connection.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include <boost/asio/write.hpp>

namespace ghostnote {
namespace {

using asio::ip::tcp;
using Clock = std::chrono::steady_clock;

/// Left to itself, the system would hold megabytes for each listener that has stopped reading.
constexpr int send_buffer_bytes = 64 * 1024;

/// To close with bytes unread resets the connection, and then the peer may never see why.
constexpr std::chrono::seconds linger{1};

/// So many datagrams in a turn keep a listener with a thin reserve playing, repeats and all. The rest is reading ahead.
constexpr int urgent_datagrams = 3;
constexpr int all_datagrams = std::numeric_limits<int>::max();

}  // namespace

Connection::Connection(IncomingConnection incoming, Admission::Ticket ticket, std::shared_ptr<UdpPortPair> ports,
                       ServerSession session, std::chrono::milliseconds write_limit, Counters& counters)
    : ports_(std::move(ports)),
      peer_(incoming.peer, 0),
      session_(std::move(session)),
      write_limit_(write_limit),
      counters_(counters),
      ticket_(std::move(ticket)),
      socket_(std::move(incoming.socket)),
      tls_(std::move(incoming.tls)) {
    session_.receive_bytes(incoming.first_bytes);
}

void Connection::start() {
    ErrorCode refused;
    socket_.set_option(tcp::no_delay(true), refused);
    socket_.set_option(tcp::socket::send_buffer_size(send_buffer_bytes), refused);
    socket_.non_blocking(true, refused);
    serve(Clock::now());
}

void Connection::take_turn(Instant now) {
    if (open_ && now >= next_check_) {
        check_limits(now);
    }
    if (!open_) {
        return;
    }
    losing_ = loss_ && loss_->lost(turns_with_loss_++);
    if (polls_each_turn_ || session_.is_interleaved()) {
        serve(now);
    }
    send_due_datagrams(now);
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
    } else if (now >= write_ends_) {
        ++counters_.slow;
        close();
    } else if (now >= session_.expiry()) {
        ++counters_.silent;
        close();
    } else if (now >= session_.request_deadline()) {
        serve(now);
    }
    next_check_ = std::min({closes_at_, write_ends_, session_.request_deadline(), session_.expiry()});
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

void Connection::set_loss(std::unique_ptr<LossPattern> pattern) {
    loss_ = std::move(pattern);
    turns_with_loss_ = 0;
}

void Connection::say_goodbye() {
    const Instant now = Clock::now();
    session_.stop(now);
    send_datagrams(all_datagrams, now);
    if (output_.empty()) {
        take_interleaved_packets(now);
        seal_output(true);
        ErrorCode lost;
        socket_.write_some(asio::buffer(output_), lost);
    }
}

std::optional<ListenerStatus> Connection::status() const {
    auto status = open_ ? session_.status(Clock::now()) : std::nullopt;
    if (status) {
        status->address = peer_.address().to_string();
    }
    return status;
}

void Connection::serve(Instant now) {
    if (!output_.empty()) {
        return;
    }
    if (session_.is_closing()) {
        ErrorCode gone;
        socket_.shutdown(tcp::socket::shutdown_send, gone);
        read();
        return;
    }
    if (session_.poll_answer(now, output_)) {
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
    if (std::exchange(reading_, true)) {
        return;
    }
    socket_.async_read_some(asio::buffer(input_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
        self->reading_ = false;
        if (error || !self->open_) {
            self->close();
            return;
        }
        if (self->session_.uses_udp() && self->session_.packet_deadline() == never) {
            // This may be PLAY. A probe that was sent before it must count before the first packet leaves.
            self->ports_->take_datagrams(Channel::rtp);
            self->ports_->take_datagrams(Channel::rtcp);
        }
        if (self->take_input({self->input_.data(), size})) {
            self->serve(Clock::now());
        } else {
            self->close();
        }
    });
}

bool Connection::take_input(std::string_view bytes) {
    if (!tls_) {
        session_.receive_bytes(bytes);
        return true;
    }
    std::string plain;
    tls_->receive(bytes, plain);
    session_.receive_bytes(plain);
    counters_.garbled += tls_->failure() ? 1 : 0;
    return !tls_->failure() && (!tls_->is_closed() || !plain.empty());
}

void Connection::seal_output(bool is_last) {
    if (!tls_) {
        return;
    }
    tls_->send(output_);
    if (is_last) {
        tls_->close();
    }
    output_.clear();
    tls_->take_output(output_);
}

void Connection::write(Instant now) {
    if (output_.empty()) {
        return;
    }
    seal_output(session_.is_closing());
    write_ends_ = now + write_limit_;
    next_check_ = std::min(next_check_, write_ends_);
    asio::async_write(socket_, asio::buffer(output_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
        self->counters_.bytes += size;
        self->output_.clear();
        self->write_ends_ = never;
        if (error || !self->open_) {
            self->close();
        } else {
            self->serve(Clock::now());
        }
    });
}

void Connection::take_interleaved_packets(Instant now) {
    for (std::size_t kept = output_.size(); const auto channel = session_.poll_interleaved(now, output_);
         kept = output_.size()) {
        if (losing_ && channel == Channel::rtp) {
            output_.resize(kept);
        }
    }
}

void Connection::send_due_datagrams(Instant now) {
    send_datagrams(!session_.has_reserve() ? all_datagrams : session_.is_ahead(now) ? 0 : urgent_datagrams, now);
}

void Connection::send_datagrams(int most, Instant now) {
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

void Connection::update_route() {
    const auto route = open_ && session_.uses_udp() ? std::optional(session_.route()) : std::nullopt;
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
    ErrorCode ignored;
    socket_.close(ignored);
    ticket_ = {};
    update_route();
}

}  // namespace ghostnote
