#include "server/driver/server.hpp"

#include <algorithm>
#include <csignal>
#include <random>
#include <utility>
#include <vector>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "common/base/error.hpp"
#include "common/net/sockets.hpp"
#include "server/driver/connection.hpp"

namespace ghostnote {
namespace {

using asio::ip::tcp;
using Clock = std::chrono::steady_clock;

/// How many connections beyond the listeners may be waiting to hear that the server is full.
constexpr std::size_t max_refused_connections = 64;
constexpr std::chrono::milliseconds accept_retry_interval{100};

tcp::acceptor listen_on(asio::io_context& context, const rtsp::Authority& address) {
    try {
        const auto found =
            tcp::resolver(context).resolve(address.host, std::to_string(address.port), tcp::resolver::numeric_service);
        // Of a name's addresses, every player can reach the IPv4 one.
        const auto v4 = std::find_if(found.begin(), found.end(),
                                     [](const auto& entry) { return entry.endpoint().address().is_v4(); });
        return {context, (v4 != found.end() ? v4 : found.begin())->endpoint()};
    } catch (const boost::system::system_error& error) {
        throw Error("cannot listen on {}: {}", rtsp::write(address), error.code().message());
    }
}

}  // namespace

class Server::State {
public:
    explicit State(const ServerSettings& settings)
        : settings_(settings), acceptor_(listen_on(context_, settings.listen)) {
        accept();
    }

    std::string add(std::string_view stem, Track track) {
        return rtsp::write(rtsp::Url{{settings_.listen.host, acceptor_.local_endpoint().port()},
                                     rtsp::percent_encode(catalogue_.add(stem, std::move(track)))});
    }

    void stop_on_signals() {
        signals_.add(SIGINT);
        signals_.add(SIGTERM);
        signals_.async_wait([this](ErrorCode, int) { stop(); });
    }

    void run() { context_.run(); }

    void stop() {
        asio::post(context_, [this] {
            for (const auto& connection : open_connections()) {
                connection->stop();
            }
            context_.stop();
        });
    }

private:
    void accept() {
        acceptor_.async_accept([this](ErrorCode error, tcp::socket socket) {
            if (error) {  // Most likely out of file descriptors, until a listener leaves.
                retry_timer_.expires_after(accept_retry_interval);
                retry_timer_.async_wait([this](ErrorCode) { accept(); });
                return;
            }
            admit(std::move(socket));
            accept();
        });
    }

    void admit(tcp::socket socket) {
        const auto& open = open_connections();
        ErrorCode gone;
        socket.set_option(tcp::no_delay(true), gone);
        const asio::ip::address local = unmapped(socket.local_endpoint(gone).address());
        const asio::ip::address peer = unmapped(socket.remote_endpoint(gone).address());
        if (gone || open.size() >= settings_.max_listeners + max_refused_connections) {
            return;
        }
        const bool room = std::cmp_less(std::ranges::count_if(open, &Connection::is_listener), settings_.max_listeners);
        auto media = room ? open_socket_pair(context_, local) : std::nullopt;
        Session session(catalogue_, session_settings(local, media), Clock::now());
        const auto connection =
            std::make_shared<Connection>(std::move(socket), peer, std::move(media), std::move(session));
        connections_.push_back(connection);
        connection->start();
    }

    SessionSettings session_settings(const asio::ip::address& local, const std::optional<SocketPair>& media) {
        std::uniform_int_distribution<std::uint64_t> bits;
        return {.id = fmt::format("{:016x}{:016x}", bits(entropy_), bits(entropy_)),
                .seed = bits(entropy_),
                .server_address = local.to_string(),
                .server_ports = media ? std::optional(rtsp::PortPair{media->rtp_port, media->rtcp_port}) : std::nullopt,
                .wall_time = std::chrono::system_clock::now()};
    }

    const std::vector<std::shared_ptr<Connection>>& open_connections() {
        std::erase_if(connections_, [](const auto& connection) { return !connection->is_open(); });
        return connections_;
    }

    ServerSettings settings_;
    Catalogue catalogue_;
    asio::io_context context_;
    tcp::acceptor acceptor_;
    asio::steady_timer retry_timer_{context_};
    asio::signal_set signals_{context_};
    std::random_device entropy_;
    std::vector<std::shared_ptr<Connection>> connections_;
};

Server::Server(const ServerSettings& settings) : state_(std::make_unique<State>(settings)) {}

Server::~Server() = default;

std::string Server::add(std::string_view stem, Track track) {
    return state_->add(stem, std::move(track));
}

void Server::stop_on_signals() {
    state_->stop_on_signals();
}

void Server::run() {
    state_->run();
}

void Server::stop() {
    state_->stop();
}

}  // namespace ghostnote
