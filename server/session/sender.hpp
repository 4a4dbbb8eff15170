#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/bytes.hpp"
#include "proto/rtcp/round_trip.hpp"
#include "proto/rtp/packet.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/sdp/description.hpp"
#include "server/session/resend_queue.hpp"
#include "server/source/stream_source.hpp"

namespace ghostnote {

enum class Channel : std::uint8_t { rtp, rtcp };

struct Datagram {
    Channel channel = Channel::rtp;
    ByteView bytes;
};

/// The last segment of the URL for SETUP.
inline constexpr std::string_view stream_control = "audio";

/// What a listener must be told about a `Sender`'s stream.
sdp::Description describe_stream(const StreamInfo& announcement);
sdp::Description describe_stream(const Track& track);

/// What a listener has asked for. A stock player gets neither kind of recovery.
struct SenderSettings {
    FrameIndex first_frame = 0;  ///< The frame of the packet at the origin. Beyond the track, there is only BYE.
    bool retransmission = false;
    bool redundancy = false;  ///< Whatever the track has.
};

/// Paces one track or programme to one listener: an RTP packet for each frame, sender reports, and then BYE.
/// Retransmissions and redundancy go on the RTP channel too. To pause, drop it; to resume or seek, make another.
/// It does no I/O and reads no clock.
class Sender {
public:
    static constexpr FrameIndex frames_between_reports = 5 * frames_per_second;

    /// A listener that asks for retransmission times its requests by the round trip, which each report tells it.
    static constexpr FrameIndex frames_between_replies = frames_per_second / 2;

    /// BYE is repeated because it can be lost. The first one waits too: ffmpeg stops at once, with packets unread.
    static constexpr int bye_count = 5;
    static constexpr std::chrono::milliseconds bye_interval{200};

    /// No older packet is sent again: it is beyond any listener's buffer.
    static constexpr FrameIndex max_resend_age_frames = 12 * frames_per_second;

    /// The first packet is due at `start`, and `wall_start` is the date of that moment. The track must outlive it.
    Sender(const Track& track, const rtp::Origin& origin, Instant start,
           std::chrono::system_clock::time_point wall_start = {}, const SenderSettings& settings = {});

    /// The programme is `ready`. A frame that is not made in time is sent late, and one that cannot be had ends the
    /// stream.
    Sender(std::shared_ptr<const StreamSource> programme, const rtp::Origin& origin, Instant start,
           std::chrono::system_clock::time_point wall_start = {}, const SenderSettings& settings = {});

    /// Takes a datagram from the listener, after which `deadline` may be sooner. False unless it is well-formed RTCP.
    bool receive(ByteView datagram, Instant now);

    /// The next datagram that is due, valid until the next call. Call until there is none.
    std::optional<Datagram> poll(Instant now);

    /// The same, but it appends the datagram to `out`.
    std::optional<Channel> poll(Instant now, Bytes& out);

    /// When `poll` next has something: `never` after the last BYE, unless a request comes.
    [[nodiscard]] Instant deadline() const;

    /// A part of the header, valid until the next call. Empty if there is none. A programme gives its own parts.
    ByteView send_part(std::size_t number);

    /// Ends the stream where it is, with one BYE that is due at once.
    void stop(Instant now);

    [[nodiscard]] const rtsp::SentBytes& sent() const { return sent_; }

    /// The payload bytes that were sent again. They are no part of `sent`, or of the bit rate.
    [[nodiscard]] std::uint64_t resent_bytes() const { return resent_bytes_; }

    /// The frame that is sent next.
    [[nodiscard]] FrameIndex next_frame() const { return next_frame_; }

    /// That frame's packet, if it is at hand.
    [[nodiscard]] ByteView next_payload() const {
        return range_.holds(next_frame_) ? range_.packet(next_frame_) : ByteView();
    }

    /// The listener's latest report on this stream.
    [[nodiscard]] const std::optional<rtcp::Reception>& reception() const { return reception_; }

    /// Empty until the listener has answered a sender report.
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return meter_.round_trip(); }

private:
    Sender(FrameIndex frames, const rtp::Origin& origin, Instant start,
           std::chrono::system_clock::time_point wall_start, const SenderSettings& settings);

    /// Makes `range_` the one with the next frame, if that can be had.
    bool find_next_frame(Instant now);
    [[nodiscard]] PacketRange range_of(FrameIndex frame) const;
    void request(rtp::SequenceNumber sequence, Instant now);

    [[nodiscard]] Instant due(FrameIndex frame) const;
    [[nodiscard]] rtp::Packet packet_of(FrameIndex frame, ByteView payload) const;

    [[nodiscard]] redundancy::Members parity_members(FrameIndex carrier) const;

    Channel audio_packet(Bytes& out);
    Channel copy_packet(Bytes& out);
    Channel parity_packet(Bytes& out);
    Channel repair_packet(const redundancy::Repair& repair, Bytes& out);
    Channel retransmission(const rtp::Packet& original, Bytes& out);
    Channel report(Instant now, bool bye, Bytes& out);

    std::shared_ptr<const StreamSource> source_;  ///< Null if `range_` is all there is.
    PacketRange range_;  ///< It begins with the first frame that was sent from it, so repairs cover only those.
    Instant next_try_ = Instant::min();  ///< For a frame that was not made yet.
    rtp::Origin origin_;
    SenderSettings settings_;
    std::string cname_;
    Instant start_;

    FrameIndex next_frame_;
    FrameIndex end_frame_;
    Instant next_report_ = never;
    Instant next_bye_;
    int byes_left_ = bye_count;

    rtcp::RoundTripMeter meter_;
    std::optional<rtp::Ssrc> listener_;  ///< Once it has sent a reference time.
    std::optional<rtcp::Reception> reception_;
    ResendQueue resends_;
    rtp::SequenceNumber resend_sequence_;
    std::uint64_t resent_bytes_ = 0;

    // What the last audio packet has yet to carry.
    bool copy_due_ = false;
    bool parity_due_ = false;
    rtp::SequenceNumber repair_sequence_;
    Bytes parity_;

    rtsp::SentBytes sent_;
    Bytes datagram_;
    Bytes pcm_part_;
};

}  // namespace ghostnote
