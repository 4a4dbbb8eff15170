#include "server/net/arrival.hpp"

#include <array>
#include <memory>

#include "proto/proxy/preamble.hpp"
#include "server/net/listening.hpp"

namespace ghostnote {
namespace {

/// Only its pending read keeps it, and the connection, alive.
class PreambleReader : public std::enable_shared_from_this<PreambleReader> {
public:
    PreambleReader(Arrival arrival, std::function<void(Arrival)> take)
        : arrival_(std::move(arrival)), take_(std::move(take)) {}

    void start(std::chrono::milliseconds limit) {
        timer_.expires_after(limit);
        timer_.async_wait([weak = weak_from_this()](ErrorCode ignored) {
            if (const auto self = weak.lock()) {
                self->arrival_.socket.close(ignored);
            }
        });
        read();
    }

private:
    void read() {
        arrival_.socket.async_read_some(asio::buffer(input_),
                                        [self = shared_from_this()](ErrorCode error, std::size_t size) {
                                            if (!error) {
                                                self->arrival_.first_bytes.append(self->input_.data(), size);
                                                self->parse();
                                            }
                                        });
    }

    void parse() try {
        const auto preamble = proxy::parse(arrival_.first_bytes);
        if (!preamble) {
            return read();
        }
        if (const auto& client = preamble->client) {
            arrival_.peer = unmapped(asio::ip::address_v6(*client));
            arrival_.proxied = true;
        }
        arrival_.first_bytes.erase(0, preamble->size);
        if (!arrival_.peer.is_multicast() && !arrival_.peer.is_unspecified()) {
            take_(std::move(arrival_));
        }
    } catch (const Error&) {
        return;  // The protocol asks that the connection be dropped without a word.
    }

    Arrival arrival_;
    std::function<void(Arrival)> take_;
    asio::steady_timer timer_{arrival_.socket.get_executor()};
    std::array<char, 512> input_{};
};

}  // namespace

void identify(asio::ip::tcp::socket socket, std::span<const Network> proxies, std::chrono::milliseconds limit,
              const std::function<void(Arrival)>& take) {
    ErrorCode no_local;
    ErrorCode no_peer;
    const asio::ip::address local = unmapped(socket.local_endpoint(no_local).address());
    const asio::ip::address peer = unmapped(socket.remote_endpoint(no_peer).address());
    if (no_local || no_peer) {
        return;
    }
    Arrival arrival{std::move(socket), local, peer};
    if (std::ranges::any_of(proxies, [&](const Network& proxy) { return proxy.contains(bytes_of(peer)); })) {
        std::make_shared<PreambleReader>(std::move(arrival), take)->start(limit);
    } else {
        take(std::move(arrival));
    }
}

}  // namespace ghostnote
