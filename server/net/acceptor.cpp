#include "server/net/acceptor.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "common/base/error.hpp"
#include "proto/proxy/preamble.hpp"

namespace ghostnote {
namespace {

using asio::ip::tcp;

constexpr std::chrono::milliseconds accept_retry_interval{100};

[[noreturn]] void refuse_address(const rtsp::Authority& address, const boost::system::system_error& error) {
    throw Error("cannot listen on {}: {}", rtsp::write(address), error.code().message());
}

tcp::acceptor listen_on(asio::io_context& context, const rtsp::Authority& address) try {
    return {context, {listening_address(context, address), address.port}};
} catch (const boost::system::system_error& error) {
    refuse_address(address, error);
}

/// Only its pending read keeps it, and the connection, alive.
class PreambleReader : public std::enable_shared_from_this<PreambleReader> {
public:
    PreambleReader(IncomingConnection incoming, std::function<void(IncomingConnection)> take)
        : incoming_(std::move(incoming)), take_(std::move(take)) {}

    void start(std::chrono::milliseconds limit) {
        timer_.expires_after(limit);
        timer_.async_wait([weak = weak_from_this()](ErrorCode ignored) {
            if (const auto self = weak.lock()) {
                self->incoming_.socket.close(ignored);
            }
        });
        read();
    }

private:
    void read() {
        incoming_.socket.async_read_some(asio::buffer(input_),
                                         [self = shared_from_this()](ErrorCode error, std::size_t size) {
                                             if (!error) {
                                                 self->incoming_.first_bytes.append(self->input_.data(), size);
                                                 self->parse();
                                             }
                                         });
    }

    void parse() try {
        const auto preamble = proxy::parse(incoming_.first_bytes);
        if (!preamble) {
            return read();
        }
        if (const auto& client = preamble->client) {
            incoming_.peer = unmapped(asio::ip::address_v6(*client));
            incoming_.proxied = true;
        }
        incoming_.first_bytes.erase(0, preamble->size);
        if (!incoming_.peer.is_multicast() && !incoming_.peer.is_unspecified()) {
            take_(std::move(incoming_));
        }
    } catch (const Error&) {
        return;  // The protocol asks that the connection be dropped without a word.
    }

    IncomingConnection incoming_;
    std::function<void(IncomingConnection)> take_;
    asio::steady_timer timer_{incoming_.socket.get_executor()};
    std::array<char, 512> input_{};
};

}  // namespace

asio::ip::address listening_address(asio::io_context& context, const rtsp::Authority& address) try {
    const auto found =
        tcp::resolver(context).resolve(address.host, std::to_string(address.port), tcp::resolver::numeric_service);
    const auto v4 =
        std::find_if(found.begin(), found.end(), [](const auto& entry) { return entry.endpoint().address().is_v4(); });
    return (v4 != found.end() ? v4 : found.begin())->endpoint().address();
} catch (const boost::system::system_error& error) {
    refuse_address(address, error);
}

Acceptor::Acceptor(asio::io_context& context, const rtsp::Authority& address, Take take)
    : acceptor_(listen_on(context, address)), endpoint_(acceptor_.local_endpoint()), take_(std::move(take)) {
    accept();
}

void Acceptor::accept() {
    acceptor_.async_accept([this](ErrorCode error, tcp::socket socket) {
        if (error) {  // Most likely out of file descriptors, until someone leaves.
            retry_timer_.expires_after(accept_retry_interval);
            retry_timer_.async_wait([this](ErrorCode) { accept(); });
            return;
        }
        take_(std::move(socket));
        accept();
    });
}

void identify(asio::ip::tcp::socket socket, std::span<const Subnet> proxies, std::chrono::milliseconds limit,
              const std::function<void(IncomingConnection)>& take) {
    ErrorCode no_local;
    ErrorCode no_peer;
    const asio::ip::address local = unmapped(socket.local_endpoint(no_local).address());
    const asio::ip::address peer = unmapped(socket.remote_endpoint(no_peer).address());
    if (no_local || no_peer) {
        return;
    }
    IncomingConnection incoming{std::move(socket), local, peer};
    if (std::ranges::any_of(proxies, [&](const Subnet& proxy) { return proxy.contains(bytes_of(peer)); })) {
        std::make_shared<PreambleReader>(std::move(incoming), take)->start(limit);
    } else {
        take(std::move(incoming));
    }
}

}  // namespace ghostnote
