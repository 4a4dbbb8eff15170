#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>

// What the server's and the client's drivers both need of Asio. Nothing else includes this.
namespace ghostnote {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

/// An IPv4 peer of an IPv6 socket, as plain IPv4.
inline asio::ip::address unmapped(const asio::ip::address& address) {
    if (address.is_v6() && address.to_v6().is_v4_mapped()) {
        return asio::ip::make_address_v4(asio::ip::v4_mapped, address.to_v6());
    }
    return address;
}

/// An address as IPv6, and so one of IPv4 as ::ffff:A.B.C.D.
inline std::array<std::uint8_t, 16> bytes_of(const asio::ip::address& address) {
    return (address.is_v6() ? address.to_v6() : make_address_v6(asio::ip::v4_mapped, address.to_v4())).to_bytes();
}

/// Sockets that never block, on an even port and the one after it, as RTP asks.
struct SocketPair {
    asio::ip::udp::socket rtp;
    asio::ip::udp::socket rtcp;
    std::uint16_t rtp_port = 0;
    std::uint16_t rtcp_port = 0;
};

/// One that never blocks. Throws `boost::system::system_error`.
inline asio::ip::udp::socket open_udp_socket(asio::io_context& context, const asio::ip::udp::endpoint& local) {
    asio::ip::udp::socket socket(context, local);
    socket.non_blocking(true);
    return socket;
}

/// Gives nothing if the system has no such pair to spare.
inline std::optional<SocketPair> open_socket_pair(asio::io_context& context, const asio::ip::address& local) {
    const auto open = [&](std::uint16_t port) { return open_udp_socket(context, {local, port}); };
    constexpr int max_attempts = 32;
    for (int attempt = 0; attempt < max_attempts; ++attempt) {
        try {
            asio::ip::udp::socket first = open(0);
            const std::uint16_t port = first.local_endpoint().port();
            const std::uint16_t other = port ^ 1U;
            return port < other ? SocketPair{std::move(first), open(other), port, other}
                                : SocketPair{open(other), std::move(first), other, port};
        } catch (const boost::system::system_error&) {
            continue;  // Most likely the neighbouring port is taken.
        }
    }
    return std::nullopt;
}

}  // namespace ghostnote
