#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "server/session/catalogue.hpp"
#include "server/session/listener_status.hpp"
#include "server/session/loss_meter.hpp"
#include "server/session/return_port.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {

/// The first moment from `now` on that is a whole number of frames from `slot`.
constexpr Instant next_turn(Instant slot, Instant now) {
    return now + ((slot - now) % frame_duration + frame_duration) % frame_duration;
}

/// What only a driver can know or provide.
struct SessionSettings {
    std::string id;          ///< Unguessable.
    std::uint64_t seed = 0;  ///< For the stream's origin.
    std::string server_address;
    std::optional<rtsp::PortPair> server_ports;       ///< None if the server is full: every request is refused.
    std::chrono::system_clock::time_point wall_time;  ///< The date when the connection was made.
    std::string token;                                ///< What a URL must carry, if anything.
    std::string source;            ///< Where UDP comes from, if the listener connected to another address.
    bool reachable_by_udp = true;  ///< Otherwise audio can only travel inside the connection.
    std::optional<Instant> slot;   ///< Packets are due a whole number of frames from this. Unset, they start at once.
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

    /// Whether a request asks for something that is still being made. If so, ask again later, and `handle` it then.
    bool must_wait(const rtsp::Request& request);

    rtsp::Response handle(const rtsp::Request& request, Instant now);

    /// Takes a datagram that came from the address of the connection, and from no other.
    void receive(Datagram datagram, std::uint16_t source_port, Instant now);

    /// Takes a packet that came inside the connection.
    void receive_interleaved(ByteView packet, Instant now);

    /// The next datagram that is due, valid until the next call. It goes to the connection's peer, at `client_port`.
    std::optional<Datagram> poll(Instant now);

    /// The same, but it appends the datagram to `out`.
    std::optional<Channel> poll(Instant now, Bytes& out) {
        return sender_ && playing_ && !is_interleaved() ? sender_->poll(now, out) : std::nullopt;
    }

    [[nodiscard]] ByteView next_payload() const { return sender_ ? sender_->next_payload() : ByteView(); }

    [[nodiscard]] std::uint16_t client_port(Channel channel) const { return return_port(channel).port(); }
    [[nodiscard]] const ReturnPort& return_port(Channel channel) const {
        return channel == Channel::rtp ? rtp_port_ : rtcp_port_;
    }

    /// Whether it has a stream that travels by UDP.
    [[nodiscard]] bool uses_udp() const { return source_ && !is_interleaved(); }

    /// The SSRC that SETUP gave, which probes carry, and that of the present stream, which reports name.
    [[nodiscard]] rtp::Ssrc first_ssrc() const { return first_ssrc_; }
    [[nodiscard]] rtp::Ssrc ssrc() const { return origin_.ssrc; }

    /// Whether packets travel inside the connection. Then `poll` gives nothing.
    [[nodiscard]] bool is_interleaved() const { return channels_.has_value(); }

    /// Appends the packets that are due inside the connection. Call it only when the connection can take more: for a
    /// slow listener the stream falls behind, and nothing piles up.
    /// With `lose_audio`, only RTCP is kept.
    void poll_interleaved(Instant now, std::string& out, bool lose_audio = false);

    /// When to poll, and to ask again whether it has `expired`.
    [[nodiscard]] Instant deadline() const;

    /// The listener has been silent for too long, and the connection should be closed.
    [[nodiscard]] bool expired(Instant now) const { return now >= expiry(); }
    [[nodiscard]] Instant expiry() const { return last_heard_ + grace + (source_ ? timeout : std::chrono::seconds(0)); }

    /// The server is stopping: makes a BYE due.
    void stop(Instant now);

    /// All but the address. Empty unless it has a stream.
    [[nodiscard]] std::optional<ListenerStatus> status() const;

    /// The frames that the listener has reported since the last call.
    rtcp::FrameCounts take_new_frames() { return std::exchange(new_frames_, {}); }

private:
    rtsp::Response dispatch(const rtsp::Request& request, Instant now);
    rtsp::Response describe(const rtsp::Request& request);
    rtsp::Response setup(const rtsp::Request& request);
    rtsp::Response play(const rtsp::Request& request, Instant now);
    rtsp::Response pause();
    rtsp::Response get_parameter(const rtsp::Request& request);
    rtsp::Response teardown();

    void start_sender(FrameIndex from, Instant start);
    void receive_report(ByteView report, Instant now);

    /// Makes `asked_` the programme that a URL names, in any state. Null if there is none.
    const StreamSource* open(std::string_view url);

    /// `ok` if `asked_` is ready to be played.
    rtsp::Status find(std::string_view url);

    [[nodiscard]] bool names_this_session(const rtsp::Request& request) const;
    [[nodiscard]] bool is_authorised(const rtsp::Request& request) const;
    [[nodiscard]] FrameIndex first_frame_of(const rtsp::Range& range) const;
    [[nodiscard]] Instant next_slot(Instant now) const;

    const Catalogue& catalogue_;
    SessionSettings settings_;
    Instant opened_;
    Instant last_heard_;

    // What the latest DESCRIBE or SETUP named.
    std::string asked_name_;
    std::shared_ptr<const StreamSource> asked_;

    // From SETUP to TEARDOWN.
    std::shared_ptr<const StreamSource> source_;
    std::string stream_name_;
    std::string stream_url_;
    std::optional<rtsp::Recover> recover_;  ///< Empty for a stock player.
    std::optional<rtsp::ChannelPair> channels_;
    ReturnPort rtp_port_;
    ReturnPort rtcp_port_;
    rtp::Origin origin_;
    rtp::Ssrc first_ssrc_{};
    LossMeter loss_;
    std::optional<rtcp::FrameCounts> frames_;
    rtcp::FrameCounts new_frames_{};

    // From PLAY to TEARDOWN.
    std::optional<Sender> sender_;
    FrameIndex first_frame_ = 0;
    Instant started_;
    bool playing_ = false;
    rtsp::SentBytes sent_earlier_;  ///< The header, and all that was sent before the last PLAY.
};

}  // namespace ghostnote
