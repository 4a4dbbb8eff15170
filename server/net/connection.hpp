#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "common/base/prefetch.hpp"
#include "server/net/browser_transport.hpp"
#include "server/net/listener.hpp"
#include "server/net/listener_socket.hpp"
#include "server/net/udp_port_pair.hpp"
#include "server/session/server_session.hpp"

namespace ghostnote {

/// Drives one listener's `ServerSession` over its TCP socket, and over its slot's UDP ports or a `BrowserTransport`.
/// One write is in flight at a time, and while it is the session is not polled for more.
class Connection final : public Listener, public std::enable_shared_from_this<Connection> {
public:
    /// What a turn reads: the first members here, and those of the session up to the end of its sender. Three lines
    /// of the cache cover all of that but the route and the sender.
    static constexpr std::size_t hot_bytes = sizeof(Route) + sizeof(Sender) + 192;

    /// What carries its datagrams. It has no ports if it is a browser, or if the server has no room.
    struct Transport {
        std::shared_ptr<UdpPortPair> ports;
        std::unique_ptr<BrowserTransport> browser;
    };

    /// The listener has `write_limit` to take each write.
    Connection(IncomingConnection incoming, Admission::Ticket ticket, Transport transport, ServerSession session,
               std::chrono::milliseconds write_limit, Counters& counters);

    void start() override;

    /// Datagrams are only put into the batch of its ports, here and below.
    void take_turn(Instant now) override;
    void read_ahead(Instant now) override;

    void prefetch_packet() const override {
        const ByteView packet = session_.next_payload();
        prefetch(packet.data(), packet.size());
    }

    /// Takes a datagram that has been found to be this listener's.
    void receive(const Datagram& datagram, Channel channel, std::uint16_t source_port, Instant now);
    void receive_protected(std::span<std::uint8_t> bytes, Channel channel, std::uint16_t source_port, Instant now);

    void say_goodbye() override;
    void close() override;
    [[nodiscard]] std::optional<ListenerStatus> status() const override;

private:
    /// Does all that can be done now, and arranges to be called again.
    void serve(Instant now);
    void read();
    void take_input(std::string_view bytes, Instant now);
    void write(Instant now);

    /// Writes what it can without waiting, as its last words.
    void write_last();

    void take_interleaved_packets(Instant now);
    void send_due_datagrams(Instant now);
    void send_datagrams(int most, Instant now);
    void send_to_browser(int most, Instant now);
    void update_route();
    void check_limits(Instant now);

    bool losing_ = false;           ///< Whether audio is lost on purpose in this turn.
    bool polls_each_turn_ = false;  ///< Whether the session is to be polled for an answer in each turn.
    Instant next_check_ = Instant::min();
    std::shared_ptr<UdpPortPair> ports_;
    std::unique_ptr<BrowserTransport> browser_;
    asio::ip::udp::endpoint peer_;
    ServerSession session_;

    Counters& counters_;
    std::string first_bytes_;
    ListenerSocket socket_;
    std::optional<Route> known_route_;  ///< What the demultiplexer has been told.
    Instant closes_at_ = never;         ///< Set once the session has given its last answer.
    Bytes datagram_;
};

}  // namespace ghostnote
