#include "client/net/sockets.hpp"

#include <array>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include <boost/asio/connect.hpp>
#include <boost/asio/ip/multicast.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <ifaddrs.h>
#include <net/if.h>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/net/sockets.hpp"

namespace ghostnote {
namespace {

using asio::ip::tcp;
using asio::ip::udp;

/// Asked of the system, so that packets keep while the client is held up. It may grant less.
constexpr int receive_buffer_bytes = 1 << 20;
constexpr std::size_t max_datagram_bytes = 65536;

std::string lookup_failure(const std::string& host, ErrorCode error) {
    return fmt::format("cannot find the host {}: {}", printable(host), error.message());
}

tcp::resolver::results_type resolve(asio::io_context& context, const std::string& host, std::uint16_t port) {
    ErrorCode error;
    auto found = tcp::resolver(context).resolve(host, std::to_string(port), tcp::resolver::numeric_service, error);
    if (error) {
        throw Error("{}", lookup_failure(host, error));
    }
    return found;
}

/// The index of the first interface that can join an IPv6 group, or 0.
unsigned first_multicast_interface() {
    ifaddrs* all = nullptr;
    unsigned index = 0;
    if (getifaddrs(&all) == 0) {
        constexpr unsigned wanted = IFF_RUNNING | IFF_MULTICAST;
        for (const ifaddrs* one = all; one != nullptr && index == 0; one = one->ifa_next) {
            if (one->ifa_addr != nullptr && one->ifa_addr->sa_family == AF_INET6 &&
                (one->ifa_flags & (wanted | IFF_LOOPBACK)) == wanted) {
                index = if_nametoindex(one->ifa_name);
            }
        }
        freeifaddrs(all);
    }
    return index;
}

/// A link-local group cannot be bound without a zone, which an SDP from another host cannot give.
asio::ip::address with_zone(const asio::ip::address& address) {
    if (!address.is_v6() || address.to_v6().scope_id() != 0 || !address.to_v6().is_multicast_link_local()) {
        return address;
    }
    return asio::ip::address_v6(address.to_v6().to_bytes(), first_multicast_interface());
}

/// A socket that is bound to a group's own address gets nothing else that comes to its port.
udp::socket listen_at(asio::io_context& context, const udp::endpoint& destination) {
    udp::socket socket(context, destination.protocol());
    socket.non_blocking(true);
    ErrorCode error;
    if (destination.address().is_multicast()) {
        socket.set_option(udp::socket::reuse_address(true));
        socket.set_option(asio::ip::multicast::join_group(destination.address()), error);
        if (error) {
            throw Error("cannot join the group {}: {}", destination.address().to_string(),
                        error == boost::system::errc::no_such_device ? "no network interface has a route to it"
                                                                     : error.message());
        }
        socket.bind(destination);
        return socket;
    }
    socket.bind(destination, error);
    if (error == boost::system::errc::address_not_available) {
        socket.bind({destination.protocol(), destination.port()});  // The sender knows this machine by a NAT's address.
    } else if (error) {
        throw boost::system::system_error(error);
    }
    return socket;
}

}  // namespace

struct ClientSockets::State {
    void keep(SocketPair pair) {
        ErrorCode refused;
        pair.rtp.set_option(udp::socket::receive_buffer_size(receive_buffer_bytes), refused);
        media = std::move(pair);
    }

    void look_up() {
        ++lookups;
        resolver.async_resolve(named.host, std::to_string(named.port), tcp::resolver::numeric_service,
                               [this, host = named, its_attempt = attempt](ErrorCode error, const auto& found) {
                                   --lookups;
                                   if (!error && host == named) {
                                       addresses.assign(found.begin(), found.end());
                                   }
                                   if (its_attempt == attempt && addresses.empty()) {
                                       end(lookup_failure(named.host, error));
                                       context.stop();
                                   } else if (its_attempt == attempt) {
                                       start_connecting();
                                   }
                               });
    }

    void start_connecting() {
        asio::async_connect(connection, addresses,
                            [this, its_attempt = attempt](ErrorCode error, const tcp::endpoint&) {
                                if (its_attempt == attempt) {
                                    finish_connecting(error);
                                    context.stop();
                                }
                            });
    }

    void finish_connecting(ErrorCode error) {
        const auto local = error ? tcp::endpoint() : connection.local_endpoint(error);
        const auto remote = error ? tcp::endpoint() : connection.remote_endpoint(error);
        if (error) {
            end("cannot connect: " + error.message());
        } else if (auto pair = open_socket_pair(context, unmapped(local.address()))) {
            connection.set_option(tcp::no_delay(true), error);
            connection.non_blocking(true, error);
            server = unmapped(remote.address());
            new_ports = {pair->rtp_port, pair->rtcp_port};
            keep(std::move(*pair));
            is_connected = true;
        } else {
            end("cannot open a pair of UDP ports");
        }
    }

    void check(ErrorCode error) {
        if (error == asio::error::eof) {
            end("the server closed the connection");
        } else if (error && error != asio::error::would_block) {
            end("the connection broke: " + error.message());
        }
    }

    /// The ports stay open, for the datagrams that are still to be read.
    void end(std::optional<std::string> why) {
        ErrorCode ignored;
        connection.close(ignored);
        unsent.clear();
        is_connected = false;
        new_ports.reset();
        cause = std::move(why);
        ++attempt;
    }

    void write_unsent() {
        if (is_connected && !unsent.empty()) {
            ErrorCode error;
            unsent.erase(0, connection.write_some(asio::buffer(unsent), error));
            check(error);
        }
    }

    /// Until a handler or `wake` stops the context.
    void sleep() {
        std::unique_lock lock(sleep_mutex);
        context.restart();
        sleeping = !woken;
        lock.unlock();
        if (sleeping) {
            context.run();
        } else {
            context.poll();  // An attempt to connect must still get on.
        }
        lock.lock();
        sleeping = woken = false;
    }

    asio::io_context context;
    asio::steady_timer alarm{context};  ///< `run_until` would wake the thread every second.
    std::mutex sleep_mutex;             ///< Guards `sleeping` and `woken`.
    bool sleeping = false;
    bool woken = false;
    tcp::resolver resolver{context};
    int lookups = 0;  ///< Those that are under way.
    rtsp::Authority named;
    std::vector<tcp::endpoint> addresses;  ///< Of that name, when they were last found.
    tcp::socket connection{context};
    std::optional<asio::ip::address> server;
    std::optional<SocketPair> media;
    bool is_connected = false;
    std::optional<rtsp::PortPair> new_ports;  ///< Set until `take_connected`.
    std::optional<std::string> cause;         ///< Set until `take_disconnected`.
    int attempt = 0;  ///< So that the end of an abandoned attempt is not taken for that of the next.
    std::string unsent;
    std::array<char, 16384> input{};
    std::array<std::uint8_t, max_datagram_bytes> datagram{};
};

ClientSockets::ClientSockets() : state_(std::make_unique<State>()) {}

ClientSockets::ClientSockets(const sdp::Destination& destination) : state_(std::make_unique<State>()) {
    asio::io_context& context = state_->context;
    const auto address =
        with_zone(resolve(context, destination.address, destination.port).begin()->endpoint().address());
    const std::uint16_t rtcp_port = destination.port + 1;
    try {
        udp::socket rtp = listen_at(context, {address, destination.port});
        udp::socket rtcp = listen_at(context, {address, rtcp_port});
        state_->keep({std::move(rtp), std::move(rtcp), destination.port, rtcp_port});
    } catch (const boost::system::system_error& error) {
        throw Error("cannot listen on UDP ports {} and {}: {}", destination.port, rtcp_port, error.code().message());
    }
}

ClientSockets::~ClientSockets() = default;

void ClientSockets::connect(const rtsp::Authority& server) {
    State& state = *state_;
    close();
    state.context.restart();
    state.context.poll();  // An abandoned attempt must see the socket closed, or it would go on to the next address.
    if (std::exchange(state.named, server) != server) {
        state.addresses.clear();
    }
    ErrorCode is_a_name;
    if (const auto address = asio::ip::make_address(server.host, is_a_name); !is_a_name) {
        state.addresses = {{address, server.port}};
    }
    // A name server that has yet to answer the last question would hold up this attempt too.
    is_a_name && (state.lookups == 0 || state.addresses.empty()) ? state.look_up() : state.start_connecting();
}

void ClientSockets::close() {
    state_->end({});
}

std::optional<rtsp::PortPair> ClientSockets::take_connected() {
    return std::exchange(state_->new_ports, std::nullopt);
}

std::optional<std::string> ClientSockets::take_disconnected() {
    return std::exchange(state_->cause, std::nullopt);
}

void ClientSockets::write(std::string_view bytes) {
    state_->unsent += bytes;
    state_->write_unsent();
}

std::string_view ClientSockets::read() {
    if (!state_->is_connected) {
        return {};
    }
    ErrorCode error;
    const std::size_t size = state_->connection.read_some(asio::buffer(state_->input), error);
    state_->check(error);
    return {state_->input.data(), size};
}

void ClientSockets::set_source(const char* address) {
    ErrorCode error;
    const asio::ip::address source = unmapped(asio::ip::make_address(address, error));
    if (!error) {
        state_->server = source;
    }
}

void ClientSockets::send(ByteView bytes, std::uint16_t from_port, std::uint16_t to_port) {
    State& state = *state_;
    if (state.media && state.server) {
        udp::socket& socket = from_port == state.media->rtp_port ? state.media->rtp : state.media->rtcp;
        ErrorCode lost;
        socket.send_to(asio::buffer(bytes.data(), bytes.size()), {*state.server, to_port}, 0, lost);
    }
}

std::optional<ClientSockets::Incoming> ClientSockets::receive() {
    State& state = *state_;
    if (!state.media) {
        return std::nullopt;
    }
    for (udp::socket* socket : {&state.media->rtp, &state.media->rtcp}) {
        ErrorCode nothing;
        udp::endpoint source;
        const std::size_t size = socket->receive_from(asio::buffer(state.datagram), source, 0, nothing);
        if (!nothing) {
            return Incoming{ByteView(state.datagram).first(size), state.server && source.address() != *state.server};
        }
    }
    return std::nullopt;
}

void ClientSockets::wait(Instant deadline, bool wants_datagrams) {
    State& state = *state_;
    state.write_unsent();
    if (state.cause || state.new_ports) {
        return;
    }
    if (deadline <= std::chrono::steady_clock::now()) {
        state.context.restart();
        state.context.poll();
        return;
    }
    // Asio also runs work of its own, so it takes a handler to say that a socket is ready.
    const auto wake_up = [&state](ErrorCode error) {
        if (error != asio::error::operation_aborted) {
            state.context.stop();
        }
    };
    const bool connected = state.is_connected;
    if (connected) {
        state.connection.async_wait(tcp::socket::wait_read, wake_up);
    }
    if (connected && !state.unsent.empty()) {
        state.connection.async_wait(tcp::socket::wait_write, wake_up);
    }
    if (state.media && wants_datagrams) {
        state.media->rtp.async_wait(udp::socket::wait_read, wake_up);
        state.media->rtcp.async_wait(udp::socket::wait_read, wake_up);
    }
    state.alarm.expires_at(deadline);
    state.alarm.async_wait(wake_up);
    state.sleep();
    state.alarm.cancel();
    if (connected) {
        state.connection.cancel();
    }
    if (state.media) {
        state.media->rtp.cancel();
        state.media->rtcp.cancel();
    }
}

void ClientSockets::wake() {
    const std::scoped_lock lock(state_->sleep_mutex);
    state_->woken = true;
    if (state_->sleeping) {
        state_->context.stop();
    }
}

}  // namespace ghostnote
