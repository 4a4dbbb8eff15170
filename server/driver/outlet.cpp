#include "server/driver/outlet.hpp"

#include <array>

#include "server/driver/connection.hpp"

namespace ghostnote {
namespace {

using asio::ip::udp;

constexpr std::size_t max_datagram_bytes = 2048;

/// After so many, the slots have their turn.
constexpr int max_datagrams_at_once = 64;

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
    auto sockets = port == 0 ? open_socket_pair(context, address) : open_fixed_pair(context, address, port);
    if (!sockets) {
        return nullptr;
    }
    auto outlet = std::make_shared<Outlet>(std::move(*sockets), counters);
    for (const Channel channel : {Channel::rtp, Channel::rtcp}) {
        ErrorCode refused;
        outlet->socket_of(channel).set_option(udp::socket::send_buffer_size(socket_buffer_bytes), refused);
        outlet->socket_of(channel).set_option(udp::socket::receive_buffer_size(socket_buffer_bytes), refused);
        outlet->await_datagrams(channel);
    }
    return outlet;
}

void Outlet::await_datagrams(Channel channel) {
    // Peeking, unlike waiting, also sees what came before it began.
    const auto arrived = [weak = weak_from_this(), channel](ErrorCode, std::size_t) {
        if (const auto self = weak.lock()) {
            self->take_datagrams(channel);
            self->await_datagrams(channel);
        }
    };
    socket_of(channel).async_receive(asio::mutable_buffer(), udp::socket::message_peek, arrived);
}

void Outlet::take_datagrams() {
    take_datagrams(Channel::rtp);
    take_datagrams(Channel::rtcp);
}

void Outlet::take_datagrams(Channel channel) {
    std::array<std::uint8_t, max_datagram_bytes> bytes;
    const Instant now = std::chrono::steady_clock::now();
    for (int count = 0; count < max_datagrams_at_once; ++count) {
        ErrorCode nothing;
        udp::endpoint source;
        const std::size_t size = socket_of(channel).receive_from(asio::buffer(bytes), source, 0, nothing);
        if (nothing) {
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
