#include "client/driver/link.hpp"

#include <array>
#include <string>
#include <utility>

#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "common/base/error.hpp"
#include "common/net/sockets.hpp"

namespace ghostnote {
namespace {

using asio::ip::tcp;
using asio::ip::udp;

/// Asked of the system, so that packets keep while the client is held up. It may grant less.
constexpr int receive_buffer_bytes = 1 << 20;
constexpr std::size_t max_datagram_bytes = 65536;

tcp::socket connect(asio::io_context& context, const rtsp::Authority& server, Instant deadline) {
    ErrorCode error;
    const auto addresses =
        tcp::resolver(context).resolve(server.host, std::to_string(server.port), tcp::resolver::numeric_service, error);
    if (error) {
        throw Error("cannot find the host: {}", error.message());
    }
    tcp::socket socket(context);
    error = asio::error::timed_out;
    asio::async_connect(socket, addresses, [&](ErrorCode result, const tcp::endpoint&) { error = result; });
    context.run_until(deadline);
    if (error) {
        throw Error("cannot connect: {}", error.message());  // The context is never run again.
    }
    socket.set_option(tcp::no_delay(true));
    socket.non_blocking(true);
    return socket;
}

SocketPair open_ports(asio::io_context& context, const asio::ip::address& local) {
    auto pair = open_socket_pair(context, local);
    if (!pair) {
        throw Error("cannot open a pair of UDP ports");
    }
    ErrorCode refused;
    pair->rtp.set_option(udp::socket::receive_buffer_size(receive_buffer_bytes), refused);
    return std::move(*pair);
}

}  // namespace

struct ServerLink::State {
    State(const rtsp::Authority& authority, Instant deadline) : connection(connect(context, authority, deadline)) {}

    void check(ErrorCode error) { connected = connected && (!error || error == asio::error::would_block); }

    asio::io_context context;
    tcp::socket connection;
    asio::ip::address server = unmapped(connection.remote_endpoint().address());
    SocketPair media = open_ports(context, unmapped(connection.local_endpoint().address()));
    bool connected = true;
    std::string unsent;
    std::array<char, 16384> input{};
    std::array<std::uint8_t, max_datagram_bytes> datagram{};
};

ServerLink::ServerLink(const rtsp::Authority& server, Instant deadline) {
    try {
        state_ = std::make_unique<State>(server, deadline);
    } catch (const boost::system::system_error& error) {
        throw Error("cannot connect: {}", error.code().message());
    }
}

ServerLink::~ServerLink() = default;

rtsp::PortPair ServerLink::ports() const {
    return {state_->media.rtp_port, state_->media.rtcp_port};
}

bool ServerLink::connected() const {
    return state_->connected;
}

void ServerLink::send(std::string_view bytes) {
    state_->unsent += bytes;
    if (!state_->unsent.empty()) {
        ErrorCode error;
        state_->unsent.erase(0, state_->connection.write_some(asio::buffer(state_->unsent), error));
        state_->check(error);
    }
}

std::string_view ServerLink::read() {
    ErrorCode error;
    const std::size_t size = state_->connection.read_some(asio::buffer(state_->input), error);
    state_->check(error);
    return {state_->input.data(), size};
}

std::optional<ServerLink::Arrival> ServerLink::receive() {
    for (udp::socket* socket : {&state_->media.rtp, &state_->media.rtcp}) {
        ErrorCode nothing;
        udp::endpoint source;
        const std::size_t size = socket->receive_from(asio::buffer(state_->datagram), source, 0, nothing);
        if (!nothing) {
            return Arrival{ByteView(state_->datagram).first(size), source.address() == state_->server};
        }
    }
    return std::nullopt;
}

void ServerLink::wait(Instant deadline, Wake wake) {
    State& state = *state_;
    // Asio also runs work of its own, so it takes a handler to say that a socket is ready.
    const auto wake_up = [&state](ErrorCode error) {
        if (error != asio::error::operation_aborted) {
            state.context.stop();
        }
    };
    if (state.connected) {
        state.connection.async_wait(tcp::socket::wait_read, wake_up);
    }
    if (wake == Wake::on_anything) {
        state.media.rtp.async_wait(udp::socket::wait_read, wake_up);
        state.media.rtcp.async_wait(udp::socket::wait_read, wake_up);
    }
    state.context.restart();
    state.context.run_until(deadline);
    state.connection.cancel();
    state.media.rtp.cancel();
    state.media.rtcp.cancel();
}

}  // namespace ghostnote
