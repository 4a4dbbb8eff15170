#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "common/base/prefetch.hpp"
#include "common/loss/pattern.hpp"
#include "server/net/acceptor.hpp"
#include "server/net/admission.hpp"
#include "server/net/udp_port_pair.hpp"
#include "server/session/server_session.hpp"

namespace ghostnote {

/// Drives one listener's `ServerSession` over its TCP socket and its slot's UDP ports. It has no timer: its slot gives
/// it a turn in every frame. One write is in flight at a time, and while it is the session is not polled for more.
class Connection : public std::enable_shared_from_this<Connection> {
public:
    /// `ports` is null if the server has no room, and then the session refuses. The listener has `write_limit` to take
    /// each write.
    Connection(IncomingConnection incoming, Admission::Ticket ticket, std::shared_ptr<UdpPortPair> ports,
               ServerSession session, std::chrono::milliseconds write_limit, Counters& counters);

    void start();

    /// Puts what is due into the batch of its ports, and looks at the time limits.
    void take_turn(Instant now);

    /// Whether it had more to send in its last turn, which can wait until the other listeners have had theirs.
    [[nodiscard]] bool wants_to_read_ahead() const { return reads_ahead_; }

    /// Puts all that its budget allows into the batch.
    void read_ahead(Instant now);

    // With thousands of listeners, a turn would mostly wait for memory. These ask for it ahead, in this order.
    void prefetch_state() const { prefetch(this, hot_bytes); }
    void prefetch_packet() const {
        const ByteView packet = session_.next_payload();
        prefetch(packet.data(), packet.size());
    }

    /// Takes a datagram that has been found to be this listener's, and puts any answer into the batch.
    void receive(const Datagram& datagram, Channel channel, std::uint16_t source_port, Instant now);
    void receive_protected(std::span<std::uint8_t> bytes, Channel channel, std::uint16_t source_port, Instant now);

    /// Loses audio on purpose from now on. Null for no more of that.
    void set_loss(std::unique_ptr<LossPattern> pattern);

    /// Puts a BYE into the batch, or writes it if the connection will take it at once.
    void say_goodbye();
    void close();
    [[nodiscard]] bool is_open() const { return open_; }

    [[nodiscard]] std::optional<ListenerStatus> status() const;

private:
    /// What a turn reads: the first members here, and those of the session up to the end of its sender. Two lines
    /// of the cache cover all of that but the route and the sender.
    static constexpr std::size_t hot_bytes = sizeof(Route) + sizeof(Sender) + 128;

    /// Does all that can be done now, and arranges to be called again.
    void serve(Instant now);
    void read();
    void write(Instant now);

    /// Gives the session what has been read. False if the listener has ended TLS, or has broken it.
    bool take_input(std::string_view bytes);

    /// Makes `output_` what is to be written, which with TLS is not what the session gave.
    void seal_output(bool is_last);

    void take_interleaved_packets(Instant now);
    void send_due_datagrams(Instant now);
    void send_datagrams(int most, Instant now);
    void update_route();
    void check_limits(Instant now);

    bool open_ = true;
    bool losing_ = false;           ///< Whether audio is lost on purpose in this turn.
    bool polls_each_turn_ = false;  ///< Whether the session is to be polled for an answer in each turn.
    bool reads_ahead_ = false;
    Instant next_check_ = Instant::min();
    std::unique_ptr<LossPattern> loss_;
    std::shared_ptr<UdpPortPair> ports_;
    asio::ip::udp::endpoint peer_;
    ServerSession session_;

    std::chrono::milliseconds write_limit_;
    Counters& counters_;
    Admission::Ticket ticket_;
    asio::ip::tcp::socket socket_;
    std::unique_ptr<tls::Channel> tls_;  ///< Null for plain text.
    FrameIndex turns_with_loss_ = 0;
    std::optional<Route> known_route_;  ///< What the demultiplexer has been told.

    std::string output_;  ///< Not empty while a write is in flight.
    bool reading_ = false;
    Instant write_ends_ = never;
    Instant closes_at_ = never;  ///< Set once the session has given its last answer.
    std::array<char, 2048> input_{};
};

}  // namespace ghostnote
