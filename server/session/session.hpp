#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "server/sender/sender.hpp"
#include "server/session/catalogue.hpp"
#include "server/session/return_port.hpp"

namespace ghostnote {

/// What only a driver can know or provide.
struct SessionSettings {
    std::string id;          ///< Unguessable.
    std::uint64_t seed = 0;  ///< For the stream's origin.
    std::string server_address;
    std::optional<rtsp::PortPair> server_ports;       ///< None if the server is full: every request is refused.
    std::chrono::system_clock::time_point wall_time;  ///< The date when the connection was made.
};

/// The server's side of one RTSP connection, which carries one stream at a time and ends it when it closes.
/// It does no I/O and reads no clock. The catalogue must outlive it.
class Session {
public:
    /// A listener is told to show life this often, by any request or by RTCP.
    static constexpr std::chrono::seconds timeout{60};

    /// How long it may be overdue, and how long a connection with no stream may be idle.
    static constexpr std::chrono::seconds grace{15};

    /// `poll_interleaved` stops when it has this much.
    static constexpr std::size_t max_batch_bytes = 16 * 1024;

    Session(const Catalogue& catalogue, SessionSettings settings, Instant now);

    rtsp::Response handle(const rtsp::Request& request, Instant now);

    /// Takes a datagram that came from the address of the connection, and from no other.
    void receive(Datagram datagram, std::uint16_t source_port, Instant now);

    /// Takes a packet that came inside the connection.
    void receive_interleaved(ByteView packet, Instant now);

    /// The next datagram that is due, valid until the next call. It goes to the connection's peer, at `client_port`.
    std::optional<Datagram> poll(Instant now);

    [[nodiscard]] std::uint16_t client_port(Channel channel) const;

    /// Whether packets travel inside the connection. Then `poll` gives nothing.
    [[nodiscard]] bool is_interleaved() const { return channels_.has_value(); }

    /// Appends the packets that are due inside the connection. Call it only when the connection can take more: for a
    /// slow listener the stream falls behind, and nothing piles up.
    void poll_interleaved(Instant now, std::string& out);

    /// When to poll, and to ask again whether it has `expired`.
    [[nodiscard]] Instant deadline() const;

    /// The listener has been silent for too long, and the connection should be closed.
    [[nodiscard]] bool expired(Instant now) const { return now >= expiry(); }
    [[nodiscard]] Instant expiry() const;

    /// The server is stopping: makes a BYE due.
    void stop(Instant now);

private:
    rtsp::Response dispatch(const rtsp::Request& request, Instant now);
    [[nodiscard]] rtsp::Response describe(const rtsp::Request& request) const;
    rtsp::Response setup(const rtsp::Request& request);
    rtsp::Response play(const rtsp::Request& request, Instant now);
    rtsp::Response pause();
    rtsp::Response get_parameter(const rtsp::Request& request);
    rtsp::Response teardown();

    void start_sender(FrameIndex from, Instant now);
    void receive_report(ByteView report, Instant now);

    [[nodiscard]] const Catalogue::Entry* entry_at(const std::string& url) const;

    const Catalogue& catalogue_;
    SessionSettings settings_;
    Instant opened_;
    Instant last_heard_;

    // From SETUP to TEARDOWN.
    const Track* track_ = nullptr;
    std::string stream_url_;
    std::optional<rtsp::Recover> recover_;  ///< Empty for a stock player.
    std::optional<rtsp::ChannelPair> channels_;
    ReturnPort rtp_port_;
    ReturnPort rtcp_port_;
    rtp::Origin origin_;

    // From PLAY to TEARDOWN.
    std::optional<Sender> sender_;
    FrameIndex first_frame_ = 0;
    Instant started_;
    bool playing_ = false;
    rtsp::SentBytes sent_earlier_;  ///< Before the last PLAY.
};

}  // namespace ghostnote
