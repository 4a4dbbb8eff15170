#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "proto/datagram.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "proto/srtp/session.hpp"
#include "server/session/catalogue.hpp"
#include "server/session/send_budget.hpp"
#include "server/session/sender.hpp"
#include "server/session/statistics.hpp"

namespace ghostnote {

/// What only a driver can know or provide.
struct SessionSettings {
    std::string id;          ///< Unguessable.
    std::uint64_t seed = 0;  ///< For the stream's origin.
    std::string server_address;
    std::optional<rtsp::PortPair> server_ports;       ///< None if the server is full: the first request is refused.
    std::chrono::system_clock::time_point wall_time;  ///< The date when the connection was made.
    std::string token;                                ///< What a URL must carry, if anything.
    std::string source;            ///< Where UDP comes from, if the listener connected to another address.
    bool reachable_by_udp = true;  ///< Otherwise audio can only travel inside the connection.
    std::optional<Instant> slot;   ///< Packets are due a whole number of frames from this. Unset, they start at once.

    /// From a request's first byte to its last, and again for its stream to load.
    std::chrono::milliseconds request_limit{10'000};

    LowerRates* lower_rates = nullptr;  ///< It must outlive the session. Null if there are none to be had.

    bool tls = false;  ///< The connection is inside TLS. Then UDP is always SRTP, and otherwise it never is.
};

/// The UDP port at which a listener can be reached, on one channel. A NAT changes the port that SETUP named, so the
/// real one is learnt from the listener's datagrams.
///
/// Several listeners may share the NAT's address. Ghostnote's client proves which it is with a probe, and may move at
/// any time. A stock player has no proof, so its first datagram is believed, and no later one.
struct ReturnPort {
    std::uint16_t port = 0;
    std::optional<Instant> expected_until;  ///< Set until a stock player's first datagram has come.

    bool operator==(const ReturnPort&) const = default;
};

/// Where a listener's datagrams go, and how to tell those that it sends from others of the same address.
struct Route {
    std::array<ReturnPort, 2> ports;  ///< For each `Channel`.
    rtp::Ssrc probe_ssrc{};           ///< The one that SETUP gave.
    rtp::Ssrc stream_ssrc{};          ///< That of the present stream, which reports name.

    [[nodiscard]] const ReturnPort& on(Channel channel) const { return ports[static_cast<std::size_t>(channel)]; }

    bool operator==(const Route&) const = default;
};

/// The server's side of one RTSP connection, which carries one stream at a time and ends it when it closes.
///
/// It does no I/O and reads no clock. The connection is a stream of bytes each way, whatever carries them. Whenever a
/// driver has written all that it was given, it calls `poll_answer` and `poll_interleaved`, and reads more only if the
/// session `wants_bytes`. So a peer that does not read is not read, and costs no more memory than one that does.
class ServerSession {
public:
    /// A listener is told to show life this often, by any request or by RTCP.
    static constexpr std::chrono::seconds timeout{60};

    /// How long it may be overdue, and how long a connection with no stream may be idle.
    static constexpr std::chrono::seconds grace{15};

    /// When Ghostnote's client has reported and then is silent for this long, its path is taken for dead, and the
    /// stream stops. That is the RTCP timeout of RFC 8083, section 4.1. With a reserve, its budget stops it far sooner.
    static constexpr std::chrono::seconds dead_path_time{15};

    /// The longest reserve on the radio, which is made only a little further ahead.
    static constexpr FrameIndex max_broadcast_reserve_frames = 60 * frames_per_second;

    /// `poll_interleaved` gives nothing once its output holds this much.
    static constexpr std::size_t max_batch_bytes = 16 * 1024;

    /// The catalogue and the counters must outlive it.
    ServerSession(const Catalogue& catalogue, Counters& counters, SessionSettings settings, Instant now);

    /// Takes bytes from the connection, cut anywhere.
    void receive_bytes(std::string_view bytes);

    /// Takes a datagram that came from the address of the connection, and from no other.
    void receive(const Datagram& datagram, Channel channel, std::uint16_t source_port, Instant now);

    /// The same for a session that `uses_srtp`, which takes nothing by `receive`. It may decrypt the bytes in place.
    void receive_protected(std::span<std::uint8_t> bytes, Channel channel, std::uint16_t source_port, Instant now);

    /// Appends the next answer for the connection to `out`. False if none is ready.
    bool poll_answer(Instant now, std::string& out);

    /// Appends the next datagram that is due to `out`. It goes to the connection's peer, at the port in `route`.
    std::optional<Channel> poll_datagram(Instant now, Bytes& out) {
        playing_ = playing_ && now < path_dies_;
        if (!sender_ || !playing_ || is_interleaved()) {
            return std::nullopt;
        }
        return srtp_ ? poll_protected(now, out) : sender_->poll(now, out);
    }

    /// The same for a stream that travels inside the connection. Call it only when the connection can take more: for a
    /// slow listener the stream falls behind, and nothing piles up.
    std::optional<Channel> poll_interleaved(Instant now, std::string& out);

    /// The server is stopping: makes a BYE due.
    void stop(Instant now);

    /// After `poll_answer` has given nothing: whether more bytes could change that.
    [[nodiscard]] bool wants_bytes() const { return !blocked_request_; }

    /// Whether an answer waits for something that is still being made, or for the budget. Nothing says when that is
    /// over, so poll for an answer once in each frame.
    [[nodiscard]] bool is_waiting() const {
        return blocked_request_ || !waiting_parts_.empty() || !paced_parts_.empty();
    }

    /// Whether it has given its last answer, after which the connection is to be closed.
    [[nodiscard]] bool is_closing() const { return closing_; }

    /// When the listener will have been silent for too long, and the connection is to be closed.
    [[nodiscard]] Instant expiry() const { return last_heard_ + grace + (source_ ? timeout : std::chrono::seconds(0)); }

    /// When `poll_answer` will refuse a request that has begun to arrive, for taking too long.
    [[nodiscard]] Instant request_deadline() const { return request_ends_; }

    /// When the next packet is due.
    [[nodiscard]] Instant packet_deadline() const { return sender_ && playing_ ? sender_->deadline() : never; }

    /// With a reserve, a driver that has other listeners should poll for a few datagrams at a time, and for none until
    /// it has served the others if this one `is_ahead`.
    [[nodiscard]] bool has_reserve() const { return sender_ && sender_->has_reserve(); }
    [[nodiscard]] bool is_ahead(Instant now) const { return sender_ && sender_->is_ahead(now); }

    [[nodiscard]] bool is_interleaved() const { return channels_.has_value(); }
    [[nodiscard]] bool uses_udp() const { return source_ && !is_interleaved(); }
    [[nodiscard]] bool uses_srtp() const { return srtp_.has_value(); }
    [[nodiscard]] const Route& route() const { return route_; }

    /// The frame that is sent next, and its packet if that is at hand.
    [[nodiscard]] FrameIndex next_frame() const { return sender_ ? sender_->next_frame() : 0; }
    [[nodiscard]] ByteView next_payload() const { return sender_ ? sender_->next_payload() : ByteView(); }

    /// All but the address. Empty unless it has a stream.
    [[nodiscard]] std::optional<ListenerStatus> status(Instant now) const;

private:
    std::optional<rtsp::Response> next_answer(Instant now);
    std::optional<rtsp::Request> next_request(Instant now);
    [[nodiscard]] bool can_set_aside(const rtsp::Request& request) const;
    rtsp::Response refuse(rtsp::Status status);

    /// Whether a request asks for something that is still being made.
    bool must_wait(const rtsp::Request& request);

    rtsp::Response answer(const rtsp::Request& request, Instant now);
    rtsp::Response dispatch(const rtsp::Request& request, Instant now);
    rtsp::Response describe(const rtsp::Request& request);
    rtsp::Response setup(const rtsp::Request& request, Instant now);
    rtsp::Response play(const rtsp::Request& request, Instant now);
    rtsp::Response get_parameter(const rtsp::Request& request);
    rtsp::Response teardown();

    [[nodiscard]] rtsp::Recover grant(rtsp::Recover wanted) const;
    [[nodiscard]] FrameIndex first_live_frame(const rtsp::Request& request, const Broadcast& broadcast,
                                              FrameIndex on_air) const;
    void start_sender(FrameIndex from, Instant start, Instant now);
    std::optional<Channel> poll_protected(Instant now, Bytes& out);
    void receive_report(const Datagram& datagram, Instant now);

    /// Makes `requested_source_` the source that a URL names, in any state. Null if there is none.
    const StreamSource* open(std::string_view url);

    /// `ok` if `requested_source_` is ready to be played.
    rtsp::Status find(std::string_view url);

    [[nodiscard]] bool names_this_session(const rtsp::Request& request) const;
    [[nodiscard]] bool is_authorised(const rtsp::Request& request) const;
    [[nodiscard]] FrameIndex first_frame_of(const rtsp::Range& range) const;

    // What every packet needs comes first, so that it takes few lines of the processor's cache.
    bool playing_ = false;
    std::optional<rtsp::ChannelPair> channels_;
    Instant path_dies_ = never;
    Route route_;
    std::optional<srtp::Session> srtp_;  ///< From a SETUP for RTP/SAVP to TEARDOWN.
    std::optional<Sender> sender_;       ///< From PLAY to TEARDOWN.

    const Catalogue& catalogue_;
    Counters& counters_;
    SessionSettings settings_;
    Instant opened_;
    Instant last_heard_;

    rtsp::Parser<rtsp::Request> parser_;
    Instant request_ends_ = never;
    std::optional<rtsp::Request> blocked_request_;  ///< It is not ready to be answered, and none after it is read.
    Instant blocked_until_ = never;
    std::vector<rtsp::Request> waiting_parts_;  ///< These hold nothing up, and are answered out of order.
    std::string paced_parts_;                   ///< Answers that go out a piece at a time, as the budget allows.
    bool answer_can_wait_ = false;              ///< The one that has just been made may join them.
    bool closing_ = false;
    Bytes interleaved_packet_;

    // What the latest DESCRIBE or SETUP named.
    std::string requested_name_;
    std::shared_ptr<const StreamSource> requested_source_;

    // From SETUP to TEARDOWN.
    std::shared_ptr<const StreamSource> source_;
    std::string stream_name_;
    std::string stream_url_;
    std::optional<rtsp::Recover> recover_;  ///< Empty for a stock player.
    std::unique_ptr<SendBudget> budget_;    ///< Null unless the listener reports its arrivals.
    rtp::Origin origin_;
    std::array<std::optional<rtp::SequenceNumber>, 2> newest_probes_;  ///< With SRTP, for each `Channel`.
    LossMeter loss_;
    std::optional<rtcp::FrameCounts> frames_;

    // From PLAY to TEARDOWN.
    FrameIndex first_frame_ = 0;
    Instant started_;
    rtsp::SentBytes sent_earlier_;  ///< The header, and all that was sent before the last PLAY.
};

}  // namespace ghostnote
