#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include "common/net/sockets.hpp"
#include "common/tls/channel.hpp"
#include "proto/rtsp/url.hpp"
#include "server/net/subnet.hpp"

// Taking connections, and finding out whose they are.
namespace ghostnote {

/// Where to listen for a host. Of a name's addresses it is the IPv4 one, which every player can reach. Throws `Error`.
asio::ip::address listening_address(asio::io_context& context, const rtsp::Authority& address);

/// Accepts connections for as long as its context runs.
class Acceptor {
public:
    using Take = std::function<void(asio::ip::tcp::socket)>;

    /// Throws an `Error` that names the address if it cannot listen there.
    Acceptor(asio::io_context& context, const rtsp::Authority& address, Take take);
    Acceptor(const Acceptor&) = delete;
    Acceptor& operator=(const Acceptor&) = delete;

    [[nodiscard]] const asio::ip::tcp::endpoint& endpoint() const { return endpoint_; }

private:
    void accept();

    asio::ip::tcp::acceptor acceptor_;
    asio::ip::tcp::endpoint endpoint_;
    asio::steady_timer retry_timer_{acceptor_.get_executor()};
    Take take_;
};

/// A new connection, and whose it is.
struct IncomingConnection {
    asio::ip::tcp::socket socket;
    asio::ip::address local;
    asio::ip::address peer;  ///< The listener, and so the only address that its audio may go to.
    bool proxied = false;
    std::string first_bytes;            ///< What came after a PROXY preamble, or after the handshake.
    std::unique_ptr<tls::Channel> tls;  ///< Null for plain text.
};

/// Calls `take` once the peer is known: at once, or for a connection from one of `proxies` when its PROXY preamble has
/// come. Such a connection is closed if it begins with anything else, or is silent until `limit`.
void identify(asio::ip::tcp::socket socket, std::span<const Subnet> proxies, std::chrono::milliseconds limit,
              const std::function<void(IncomingConnection)>& take);

}  // namespace ghostnote
