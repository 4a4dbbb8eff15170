#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <string>
#include <utility>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include "common/base/error.hpp"
#include "common/net/sockets.hpp"
#include "proto/rtsp/url.hpp"
#include "server/net/network.hpp"

// What the RTSP and HTTP servers both need to take connections.
namespace ghostnote {

inline Network::Address bytes_of(const asio::ip::address& address) {
    return (address.is_v6() ? address.to_v6() : make_address_v6(asio::ip::v4_mapped, address.to_v4())).to_bytes();
}

/// Accepts connections for as long as its context runs.
class Acceptor {
public:
    using Take = std::function<void(asio::ip::tcp::socket)>;

    /// Throws an `Error` that names the address if it cannot listen there.
    Acceptor(asio::io_context& context, const rtsp::Authority& address, Take take)
        : acceptor_(listen_on(context, address)), endpoint_(acceptor_.local_endpoint()), take_(std::move(take)) {
        accept();
    }
    Acceptor(const Acceptor&) = delete;
    Acceptor& operator=(const Acceptor&) = delete;

    [[nodiscard]] const asio::ip::tcp::endpoint& endpoint() const { return endpoint_; }

private:
    static constexpr std::chrono::milliseconds retry_interval{100};

    static asio::ip::tcp::acceptor listen_on(asio::io_context& context, const rtsp::Authority& address) try {
        using asio::ip::tcp;
        const auto found =
            tcp::resolver(context).resolve(address.host, std::to_string(address.port), tcp::resolver::numeric_service);
        // Of a name's addresses, every player can reach the IPv4 one.
        const auto v4 = std::find_if(found.begin(), found.end(),
                                     [](const auto& entry) { return entry.endpoint().address().is_v4(); });
        return {context, (v4 != found.end() ? v4 : found.begin())->endpoint()};
    } catch (const boost::system::system_error& error) {
        throw Error("cannot listen on {}: {}", rtsp::write(address), error.code().message());
    }

    void accept() {
        acceptor_.async_accept([this](ErrorCode error, asio::ip::tcp::socket socket) {
            if (error) {  // Most likely out of file descriptors, until someone leaves.
                retry_timer_.expires_after(retry_interval);
                retry_timer_.async_wait([this](ErrorCode) { accept(); });
                return;
            }
            take_(std::move(socket));
            accept();
        });
    }

    asio::ip::tcp::acceptor acceptor_;
    asio::ip::tcp::endpoint endpoint_;
    asio::steady_timer retry_timer_{acceptor_.get_executor()};
    Take take_;
};

}  // namespace ghostnote
