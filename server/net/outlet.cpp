#include "server/net/outlet.hpp"

#include <array>

#include <sys/socket.h>
#include <unistd.h>

#include "server/net/connection.hpp"

namespace ghostnote {
namespace {

using asio::ip::udp;

constexpr std::size_t max_datagram_bytes = 2048;

/// After so many, the slots have their turn.
constexpr int max_datagrams_at_once = 128;

/// Asked of the system, which may grant less. It holds several turns of a full slot.
constexpr int socket_buffer_bytes = 4 << 20;

std::optional<SocketPair> open_fixed_pair(asio::io_context& context, const asio::ip::address& address,
                                          std::uint16_t port) try {
    const std::uint16_t next = port + 1;
    udp::socket rtp = open_udp_socket(context, {address, port});
    udp::socket rtcp = open_udp_socket(context, {address, next});
    return SocketPair{std::move(rtp), std::move(rtcp), port, next};
} catch (const boost::system::system_error&) {
    return std::nullopt;
}

}  // namespace

std::shared_ptr<Outlet> Outlet::open(asio::io_context& context, const asio::ip::address& address, std::uint16_t port,
                                     Counters& counters) {
    auto sockets = port == 0 ? std::nullopt : open_fixed_pair(context, address, port);
    if (!sockets) {
        sockets = open_socket_pair(context, address);
    }
    if (!sockets) {
        return nullptr;
    }
    for (udp::socket* socket : {&sockets->rtp, &sockets->rtcp}) {
        ErrorCode refused;
        socket->set_option(udp::socket::send_buffer_size(socket_buffer_bytes), refused);
        socket->set_option(udp::socket::receive_buffer_size(socket_buffer_bytes), refused);
    }
    auto outlet = std::make_shared<Outlet>(std::move(*sockets), counters);
    outlet->await_reports();
    return outlet;
}

Outlet::Outlet(SocketPair sockets, Counters& counters)
    : ports_{sockets.rtp_port, sockets.rtcp_port},
      rtp_(sockets.rtp.release()),
      rtcp_(std::move(sockets.rtcp)),
      counters_(counters) {}

Outlet::~Outlet() {
    ::close(rtp_);
}

void Outlet::await_reports() {
    // Peeking, unlike waiting, also sees what came before it began.
    rtcp_.async_receive(asio::mutable_buffer(), udp::socket::message_peek,
                        [weak = weak_from_this()](ErrorCode, std::size_t) {
                            if (const auto self = weak.lock()) {
                                self->take_datagrams(Channel::rtcp);
                                self->await_reports();
                            }
                        });
}

void Outlet::take_datagrams(Channel channel) {
    const int socket = channel == Channel::rtp ? rtp_ : rtcp_.native_handle();
    std::array<std::uint8_t, max_datagram_bytes> bytes;
    const Instant now = std::chrono::steady_clock::now();
    for (int count = 0; count < max_datagrams_at_once; ++count) {
        udp::endpoint source;
        auto source_size = static_cast<socklen_t>(source.capacity());
        const ssize_t size = ::recvfrom(socket, bytes.data(), bytes.size(), MSG_DONTWAIT, source.data(), &source_size);
        if (size < 0) {
            break;
        }
        const Datagram datagram{channel, ByteView(bytes).first(size)};
        if (Connection* connection = switchboard_.find(datagram, source.address(), source.port(), now)) {
            connection->receive(datagram, source.port(), now);
        }
    }
    flush();
}

}  // namespace ghostnote
