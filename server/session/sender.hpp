#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/bytes.hpp"
#include "proto/datagram.hpp"
#include "proto/rtcp/round_trip.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/sdp/description.hpp"
#include "server/session/resend_queue.hpp"
#include "server/source/stream_source.hpp"

namespace ghostnote {

class LowerRates;
class SendBudget;

inline constexpr std::uint8_t opus_payload_type = 96;

/// The last segment of the URL for SETUP.
inline constexpr std::string_view stream_control = "audio";

/// The first moment from `now` on that is a whole number of frames from `slot`.
constexpr Instant next_turn(Instant slot, Instant now) {
    return now + ((slot - now) % frame_duration + frame_duration) % frame_duration;
}

/// What a listener must be told about a `Sender`'s stream.
sdp::Description describe_stream(const StreamInfo& info);

/// What a listener has asked for. A stock player gets neither kind of recovery.
struct SenderSettings {
    FrameIndex first_frame = 0;  ///< The frame of the packet at the origin. Beyond the track, there is only BYE.
    bool retransmission = false;
    bool redundancy = false;      ///< Whatever the track has.
    bool coded_parities = false;  ///< Otherwise they are XOR, and no frame is in two of them.
    bool descriptions = false;    ///< Whatever the track has for the padding.

    /// Repairs then go in the padding, since stock players would trip over packets of another kind. And frames whose
    /// time is long past are left out, since nobody can ask for the stream again.
    bool to_group = false;

    // These are for a listener that reports its arrivals. What they point to must outlive the sender.
    SendBudget* budget = nullptr;
    LowerRates* lower_rates = nullptr;  ///< Null if it takes only the stream's own bit rate.
    FrameIndex reserve_frames = 0;
};

/// Paces one stream to one listener: an RTP packet for each frame, sender reports, and then BYE.
/// Retransmissions and redundancy go on the RTP channel too. To pause, drop it; to resume or seek, make another.
/// It does no I/O and reads no clock.
///
/// Without a reserve, each frame goes at its time. With one, frames go as fast as the budget allows, up to the limit of
/// the listener's window.
class Sender {
public:
    static constexpr FrameIndex frames_between_reports = 5 * frames_per_second;

    /// A listener that asks for retransmission times its requests by the round trip, which each report tells it.
    static constexpr FrameIndex frames_between_replies = frames_per_second / 2;

    /// BYE is repeated because it can be lost. The first one waits too: ffmpeg stops at once, with packets unread.
    static constexpr int bye_count = 5;
    static constexpr std::chrono::milliseconds bye_interval{200};

    /// No older packet is sent again: it is beyond any listener's buffer. A reserve adds to this.
    static constexpr FrameIndex max_resend_age_frames = 12 * frames_per_second;

    /// While a listener's reserve is shorter than this, its packets are as urgent as those of a listener with none.
    static constexpr FrameIndex thin_reserve_frames = frames_per_second;

    /// The source is `ready`. The first packet is due at `start`, and `wall_start` is the date of that moment. A frame
    /// that is not made in time is sent late, and one that cannot be had ends the stream.
    Sender(std::shared_ptr<const StreamSource> source, const rtp::Origin& origin, Instant start,
           std::chrono::system_clock::time_point wall_start = {}, const SenderSettings& settings = {});

    /// Takes the listener's report, after which `deadline` may be sooner.
    void receive(const rtcp::Compound& report, Instant now);

    /// Appends the next datagram that is due to `out`, and says which channel it is for. Call until there is none.
    std::optional<Channel> poll(Instant now, Bytes& out);

    /// When `poll` next has something: `never` after the last BYE, unless a request comes.
    [[nodiscard]] Instant deadline() const;

    /// Ends the stream where it is, with one BYE that is due at once.
    void stop(Instant now);

    /// Retransmissions are no part of this, or of the bit rate.
    [[nodiscard]] const rtsp::SentBytes& sent() const { return sent_; }

    /// The frame that is sent next.
    [[nodiscard]] FrameIndex next_frame() const { return next_frame_; }

    /// The frame that the listener has reached, as far as is known. Without a reserve, the one that is sent next.
    [[nodiscard]] FrameIndex position(Instant now) const;

    [[nodiscard]] bool has_reserve() const { return settings_.reserve_frames > 0; }

    /// Whether all that it has to send can wait for other listeners' packets.
    [[nodiscard]] bool is_ahead(Instant now) const {
        return has_reserve() && next_frame_ - earliest_useful(now) >= thin_reserve_frames;
    }

    /// The bit rate that it is sending at, in bit/s.
    [[nodiscard]] int bitrate() const { return bitrate_; }

    /// The next frame's packet, if it is at hand.
    [[nodiscard]] ByteView next_payload() const {
        return range_.holds(next_frame_) ? range_.packet(next_frame_) : ByteView();
    }

    /// The listener's latest report on this stream.
    [[nodiscard]] const std::optional<rtcp::Reception>& reception() const { return reception_; }

    /// Empty until the listener has answered a sender report.
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return meter_.round_trip(); }

private:
    std::optional<Channel> poll_on_time(Instant now, Bytes& out);
    std::optional<Channel> poll_ahead(Instant now, Bytes& out);
    std::optional<Channel> poll_bye(Instant now, Bytes& out);
    [[nodiscard]] Instant deadline_ahead() const;
    void receive_window(const rtcp::Window& window, Instant now);
    void adapt_bitrate(Instant now);

    /// With a reserve: the frames before this one would come too late.
    [[nodiscard]] FrameIndex earliest_useful(Instant now) const;

    /// Makes `range_` the one with the next frame, if that can be had.
    bool find_next_frame(Instant now);
    [[nodiscard]] PacketRange range_of(FrameIndex frame) const;
    void request(rtp::SequenceNumber sequence, Instant now);

    [[nodiscard]] Instant due(FrameIndex frame) const;
    [[nodiscard]] bool has_repair_due() const { return copy_due_.track || parity_due_ != 0; }

    /// When a frame goes to a listener with a reserve whose reports have not come.
    [[nodiscard]] Instant owed(FrameIndex frame) const;
    [[nodiscard]] rtp::Timestamp timestamp_of(FrameIndex frame) const;

    /// At the present bit rate if that has been made, and otherwise the one in `range`. It has no padding.
    rtp::Packet packet_of(FrameIndex frame, const PacketRange& range);

    /// Gives the packet the padding that this listener takes. It is valid until the next call.
    void add_padding(FrameIndex frame, const PacketRange& range, rtp::Packet& packet);

    void plan_repairs(bool wanted);
    std::optional<redundancy::Repair> take_repair();
    void put_repairs_in_padding(std::size_t payload_bytes);

    Channel audio_packet(Instant now, Bytes& out);
    std::optional<Channel> redundancy_packet(Instant now, Bytes& out);
    std::optional<Channel> retransmission(Instant now, Bytes& out);
    Channel spend(rtp::Ssrc ssrc, rtp::SequenceNumber sequence, std::size_t bytes, Instant now) const;
    Channel report(Instant now, bool bye, Bytes& out);

    std::shared_ptr<const StreamSource> source_;
    PacketRange range_;
    bool follows_input_;
    Instant next_try_ = Instant::min();  ///< For a frame that was not made yet.
    rtp::Origin origin_;
    std::string cname_;
    Instant start_;

    FrameIndex end_frame_;
    SenderSettings settings_;
    FrameIndex next_frame_;
    Instant next_report_ = never;
    Instant next_bye_;
    int byes_left_ = bye_count;

    rtcp::RoundTripMeter meter_;
    std::optional<rtp::Ssrc> listener_;  ///< Once it has sent a reference time.
    std::optional<rtcp::Reception> reception_;
    ResendQueue resends_;
    rtp::SequenceNumber resend_sequence_;

    // The repairs that are still to follow the last audio packet.
    PacketRange copy_due_;  ///< The range of the frame whose copy it is.
    redundancy::Members parity_due_ = 0;
    redundancy::Members earlier_members_ = 0;  ///< Those of the last parities, as seen from the next carrier.
    FrameIndex first_repairable_;  ///< The listener may hold earlier frames in another encoding, or not at all.
    rtp::SequenceNumber repair_sequence_;
    Bytes parity_;
    Bytes padding_;
    Bytes padded_;

    rtsp::SentBytes sent_;

    int bitrate_ = 0;
    PacketRange lower_range_;  ///< At `bitrate_`, if that is not the stream's own.

    // With a reserve.
    FrameIndex limit_ = 0;
    FrameIndex position_ = 0;  ///< As the listener last reported it, at `position_time_`.
    Instant position_time_;
    Instant last_report_ = Instant::min();
};

/// The bytes of redundancy in a whole track, as a listener who asks for it is sent them.
std::uint64_t redundancy_bytes(const Track& track);

}  // namespace ghostnote
