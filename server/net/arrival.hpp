#pragma once

#include <chrono>
#include <functional>
#include <span>
#include <string>
#include <utility>

#include <boost/asio/ip/tcp.hpp>

#include "common/net/sockets.hpp"
#include "server/net/network.hpp"

namespace ghostnote {

/// A new connection, and whose it is.
struct Arrival {
    asio::ip::tcp::socket socket;
    asio::ip::address local;
    asio::ip::address peer;  ///< The listener, and so the only address that its audio may go to.
    bool proxied = false;
    std::string first_bytes;  ///< What came after a PROXY preamble.
};

/// Calls `take` once the peer is known: at once, or for a connection from one of `proxies` when its PROXY preamble has
/// come. Such a connection is closed if it begins with anything else, or is silent until `limit`.
void identify(asio::ip::tcp::socket socket, std::span<const Network> proxies, std::chrono::milliseconds limit,
              const std::function<void(Arrival)>& take);

}  // namespace ghostnote
