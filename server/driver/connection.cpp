#include "server/driver/connection.hpp"

#include <boost/asio/write.hpp>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

using asio::ip::tcp;
using asio::ip::udp;
using Clock = std::chrono::steady_clock;

/// Left to itself, the system would hold megabytes for each listener that has stopped reading.
constexpr int send_buffer_bytes = 64 * 1024;
constexpr std::size_t max_datagram_bytes = 2048;

/// After so many, the other listeners have their turn.
constexpr int max_datagrams_at_once = 16;

udp::socket& socket_of(SocketPair& media, Channel channel) {
    return channel == Channel::rtp ? media.rtp : media.rtcp;
}

}  // namespace

Connection::Connection(tcp::socket socket, asio::ip::address peer, std::optional<SocketPair> media, Session session)
    : socket_(std::move(socket)), peer_(std::move(peer)), media_(std::move(media)), session_(std::move(session)) {}

void Connection::start() {
    ErrorCode refused;
    socket_.set_option(tcp::socket::send_buffer_size(send_buffer_bytes), refused);
    socket_.non_blocking(true, refused);
    await_datagrams(Channel::rtp);
    await_datagrams(Channel::rtcp);
    serve();
}

void Connection::stop() {
    session_.stop(Clock::now());
    send_due_datagrams();
    if (output_.empty()) {
        session_.poll_interleaved(Clock::now(), output_);
        ErrorCode lost;
        socket_.write_some(asio::buffer(output_), lost);
    }
    close();
}

void Connection::serve() {
    if (session_.expired(Clock::now()) || (garbled_ && output_.empty())) {
        close();
        return;
    }
    if (output_.empty()) {
        answer_or_read();
        session_.poll_interleaved(Clock::now(), output_);
        write();
    }
    send_due_datagrams();
    set_timer();
}

void Connection::answer_or_read() {
    const auto on_packet = [this](std::uint8_t, ByteView packet) {
        session_.receive_interleaved(packet, Clock::now());
    };
    try {
        if (const auto request = parser_.next(on_packet)) {
            // A probe that was sent before PLAY must count before the first packet leaves.
            take_datagrams(Channel::rtp);
            take_datagrams(Channel::rtcp);
            output_ = rtsp::write(session_.handle(*request, Clock::now()));
        } else if (!reading_) {
            read();
        }
    } catch (const Error&) {
        garbled_ = true;
        output_ = rtsp::write(rtsp::Response{rtsp::Status::bad_request});
    }
}

void Connection::read() {
    reading_ = true;
    socket_.async_read_some(asio::buffer(input_), [self = shared_from_this()](ErrorCode error, std::size_t size) {
        self->reading_ = false;
        if (self->goes_on(error)) {
            self->parser_.feed({self->input_.data(), size});
            self->serve();
        }
    });
}

void Connection::write() {
    if (output_.empty()) {
        return;
    }
    asio::async_write(socket_, asio::buffer(output_), [self = shared_from_this()](ErrorCode error, std::size_t) {
        self->output_.clear();
        if (self->goes_on(error)) {
            self->serve();
        }
    });
}

void Connection::await_datagrams(Channel channel) {
    if (!media_) {
        return;
    }
    // Peeking, unlike waiting, also sees what came before it began.
    const auto arrived = [self = shared_from_this(), channel](ErrorCode, std::size_t) {
        if (self->is_open()) {
            self->take_datagrams(channel);
            self->await_datagrams(channel);
            self->serve();
        }
    };
    socket_of(*media_, channel).async_receive(asio::mutable_buffer(), udp::socket::message_peek, arrived);
}

void Connection::take_datagrams(Channel channel) {
    std::array<std::uint8_t, max_datagram_bytes> datagram{};
    for (int count = 0; media_ && count < max_datagrams_at_once; ++count) {
        ErrorCode nothing;
        udp::endpoint source;
        const std::size_t size = socket_of(*media_, channel).receive_from(asio::buffer(datagram), source, 0, nothing);
        if (nothing) {
            return;
        }
        if (source.address() == peer_) {
            session_.receive({channel, ByteView(datagram).first(size)}, source.port(), Clock::now());
        }
    }
}

void Connection::send_due_datagrams() {
    while (const auto datagram = session_.poll(Clock::now())) {
        if (media_) {
            ErrorCode lost;  // A datagram that cannot be sent is one more lost packet.
            socket_of(*media_, datagram->channel)
                .send_to(asio::buffer(datagram->bytes.data(), datagram->bytes.size()),
                         {peer_, session_.client_port(datagram->channel)}, 0, lost);
        }
    }
}

void Connection::set_timer() {
    const bool held_up = session_.is_interleaved() && !output_.empty();
    timer_.expires_at(held_up ? session_.expiry() : session_.deadline());
    timer_.async_wait([self = shared_from_this()](ErrorCode cancelled) {
        if (!cancelled && self->is_open()) {
            self->serve();
        }
    });
}

bool Connection::goes_on(ErrorCode error) {
    if (error) {
        close();
    }
    return is_open();
}

void Connection::close() {
    ErrorCode ignored;
    socket_.close(ignored);
    media_.reset();
    timer_.cancel();
}

}  // namespace ghostnote
