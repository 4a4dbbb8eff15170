#include "server/net/connection.hpp"

#include <algorithm>

#include <boost/asio/write.hpp>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using asio::ip::tcp;
using Clock = std::chrono::steady_clock;

/// Left to itself, the system would hold megabytes for each listener that has stopped reading.
constexpr int send_buffer_bytes = 64 * 1024;

/// To close with bytes unread resets the connection, and then the peer may never see why.
constexpr auto linger = 1s;

/// A stock player behind a NAT sends its first datagrams between SETUP and PLAY, or as it starts to play.
constexpr auto first_datagram_after_setup = 10s;
constexpr auto first_datagram_after_play = 1s;

/// Ten minutes of a track whose analysis is behind.
constexpr std::size_t max_waiting_parts = 64;
constexpr std::size_t max_waiting_request_bytes = 2048;

}  // namespace

Connection::Connection(Arrival arrival, Admission::Ticket ticket, std::shared_ptr<Outlet> outlet, Session session,
                       const ServerSettings& settings, Counters& counters)
    : outlet_(std::move(outlet)),
      peer_(arrival.peer, 0),
      session_(std::move(session)),
      settings_(settings),
      counters_(counters),
      ticket_(std::move(ticket)),
      socket_(std::move(arrival.socket)) {
    parser_.feed(arrival.first_bytes);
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
    if (waiting_ || session_.is_interleaved()) {
        serve(now);
    }
    send_due_datagrams(now);
}

void Connection::check_limits(Instant now) {
    if (now >= closes_at_) {
        close();
    } else if (now >= write_ends_) {
        ++counters_.slow;
        close();
    } else if (session_.expired(now)) {
        ++counters_.silent;
        close();
    } else if (now >= request_ends_ && output_.empty()) {
        ++counters_.slow;
        refuse(rtsp::Status::request_timeout, now);
        write(now);
    }
    next_check_ = std::max<Instant>(std::min({closes_at_, write_ends_, request_ends_, session_.expiry()}), now);
}

void Connection::receive(Datagram datagram, std::uint16_t source_port, Instant now) {
    const ReturnPort before = session_.return_port(datagram.channel);
    session_.receive(datagram, source_port, now);
    if (session_.return_port(datagram.channel) != before) {
        update_route();
    }
    count_frames();
    send_due_datagrams(now);
}

void Connection::set_loss(std::unique_ptr<LossPattern> pattern) {
    loss_ = std::move(pattern);
    turns_with_loss_ = 0;
}

void Connection::say_goodbye() {
    const Instant now = Clock::now();
    session_.stop(now);
    send_due_datagrams(now);
    if (output_.empty()) {
        session_.poll_interleaved(now, output_);
        ErrorCode lost;
        socket_.write_some(asio::buffer(output_), lost);
    }
}

std::optional<ListenerStatus> Connection::status() const {
    auto status = open_ ? session_.status() : std::nullopt;
    if (status) {
        status->address = peer_.address().to_string();
    }
    return status;
}

void Connection::serve(Instant now) {
    if (!output_.empty()) {
        return;
    }
    if (closes_at_ != never) {
        ErrorCode gone;
        socket_.shutdown(tcp::socket::shutdown_send, gone);
        return read();
    }
    try {
        take_requests(now);
        answer_waiting_parts(now);
        session_.poll_interleaved(now, output_, losing_);
    } catch (const Error&) {
        ++counters_.garbled;
        refuse(rtsp::Status::bad_request, now);
    }
    waiting_ = held_ || !waiting_parts_.empty();
    write(now);
}

/// Answers one request, or reads more.
void Connection::take_requests(Instant now) {
    const auto on_packet = [&](std::uint8_t, ByteView packet) {
        request_ends_ = never;
        session_.receive_interleaved(packet, now);
        count_frames();
    };
    while (held_ || (held_ = parser_.next(on_packet))) {
        request_ends_ = never;
        held_until_ = std::min(held_until_, now + settings_.request_limit);
        // A stream that is still not ready by then is answered with 503.
        const bool waits = session_.must_wait(*held_) && (now < held_until_ || held_->method == "PLAY");
        if (waits && held_->method != "GET_PARAMETER") {
            return;
        }
        held_until_ = never;
        rtsp::Request request = std::exchange(held_, std::nullopt).value_or(rtsp::Request());
        waits ? set_aside(std::move(request), now) : answer(request, now);
        if (!output_.empty()) {
            return;
        }
    }
    if (parser_.is_midway() && request_ends_ == never) {
        request_ends_ = now + settings_.request_limit;
        next_check_ = std::min(next_check_, request_ends_);
    }
    read();
}

/// What there is no room for is refused.
void Connection::set_aside(rtsp::Request request, Instant now) {
    if (waiting_parts_.size() == max_waiting_parts || rtsp::write(request).size() > max_waiting_request_bytes) {
        return answer(request, now);
    }
    waiting_parts_.push_back(std::move(request));
}

void Connection::answer(const rtsp::Request& request, Instant now) {
    const bool plays = request.method == "PLAY";
    if (plays && outlet_) {
        // A probe that was sent before PLAY must count before the first packet leaves.
        outlet_->take_datagrams(Channel::rtp);
        outlet_->take_datagrams(Channel::rtcp);
    }
    const rtsp::Response response = session_.handle(request, now);
    output_ += rtsp::write(response);
    counters_.unauthorised += response.status == rtsp::Status::unauthorized ? 1 : 0;
    next_check_ = now;
    if (!outlet_) {
        closes_at_ = now + linger;
    } else if (response.status == rtsp::Status::ok && (plays || request.method == "SETUP")) {
        first_datagram_by_ = now + (plays ? first_datagram_after_play : first_datagram_after_setup);
        waiting_parts_.clear();  // The listener asks afresh for each stream.
        update_route();
    }
}

void Connection::answer_waiting_parts(Instant now) {
    const auto ready =
        std::ranges::find_if(waiting_parts_, [this](const rtsp::Request& part) { return !session_.must_wait(part); });
    if (ready != waiting_parts_.end()) {
        answer(*ready, now);
        waiting_parts_.erase(ready);
    }
}

void Connection::refuse(rtsp::Status status, Instant now) {
    output_ += rtsp::write(rtsp::Response{status});
    request_ends_ = never;
    closes_at_ = now + linger;
    next_check_ = now;
}

void Connection::read() {
    if (std::exchange(reading_, true)) {
        return;
    }
    socket_.async_read_some(asio::buffer(input_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
        self->reading_ = false;
        if (self->goes_on(error)) {
            self->parser_.feed({self->input_.data(), self->closes_at_ == never ? size : 0});
            self->serve(Clock::now());
        }
    });
}

void Connection::write(Instant now) {
    if (output_.empty()) {
        return;
    }
    write_ends_ = now + settings_.write_limit;
    next_check_ = std::min(next_check_, write_ends_);
    asio::async_write(socket_, asio::buffer(output_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
        self->counters_.bytes += size;
        self->output_.clear();
        self->write_ends_ = never;
        if (self->goes_on(error)) {
            self->serve(Clock::now());
        }
    });
}

void Connection::send_due_datagrams(Instant now) {
    if (!outlet_) {
        return;
    }
    Batch& batch = outlet_->batch();
    while (const auto channel = session_.poll(now, batch.bytes())) {
        if (losing_ && channel == Channel::rtp) {
            batch.discard();
            continue;
        }
        peer_.port(session_.client_port(*channel));
        batch.keep(*channel, peer_);
        if (batch.is_full()) {
            outlet_->flush();
        }
    }
}

void Connection::update_route() {
    if (!session_.uses_udp()) {
        return outlet_->switchboard().disconnect(*this);
    }
    Route route{.address = peer_.address(), .ssrcs = {session_.first_ssrc(), session_.ssrc()}};
    for (const Channel channel : {Channel::rtp, Channel::rtcp}) {
        const ReturnPort& port = session_.return_port(channel);
        route.ports[static_cast<std::size_t>(channel)] = port.port();
        route.expected_until[static_cast<std::size_t>(channel)] =
            port.believes_next() ? first_datagram_by_ : Instant::min();
    }
    outlet_->switchboard().connect(*this, route);
}

void Connection::count_frames() {
    std::ranges::transform(counters_.frames, session_.take_new_frames(), counters_.frames.begin(), std::plus());
}

bool Connection::goes_on(ErrorCode error) {
    if (error) {
        close();
    }
    return open_;
}

void Connection::close() {
    open_ = false;
    ErrorCode ignored;
    socket_.close(ignored);
    ticket_ = {};
    if (outlet_) {
        outlet_->switchboard().disconnect(*this);
    }
}

}  // namespace ghostnote
