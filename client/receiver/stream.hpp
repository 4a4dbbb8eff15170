#pragma once

#include <optional>

#include "common/base/audio.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote {

/// What a client has been told by the time that packets flow.
struct Stream {
    sdp::Description description;
    rtp::Origin origin;
    FrameIndex first_frame = 0;  ///< The frame that the packet at `origin` holds.
    bool origin_known = true;    ///< Otherwise it is learnt from the packets.
    rtsp::Recover granted;       ///< What the server has agreed to. Nothing, from one that does not say.
    std::optional<Instant::duration> round_trip;  ///< That of the server's quickest answer.

    [[nodiscard]] bool has_reserve() const { return granted.reserve_frames > 0; }

    /// Whether there is no Ghostnote server to ask for a header or for packets. Unless the description says `in_band`,
    /// the sender is anyone's, and its packets may have any mode and length.
    [[nodiscard]] bool is_bare() const { return description.header_parts == 0; }

    /// Whether the origin is not known yet, and this packet would do for it.
    [[nodiscard]] bool could_be_origin(const rtp::Packet& packet) const {
        return !origin_known && packet.payload_type == description.payload_type;
    }

    /// Counts from this packet on, which holds `frame`.
    void set_origin(const rtp::Packet& packet, FrameIndex frame);

    [[nodiscard]] bool is_audio(const rtp::Packet& packet) const;
    [[nodiscard]] bool is_from_sender(const rtcp::Compound& report) const {
        return origin_known && report.ssrc == origin.ssrc;
    }

    /// The stream time of a timestamp. Timestamps wrap, so the answer is the one that is closest to frame `nearby`.
    [[nodiscard]] SampleIndex time_of(rtp::Timestamp timestamp, FrameIndex nearby) const;

    /// The same, as a frame. Empty if no frame starts there.
    [[nodiscard]] std::optional<FrameIndex> frame_of(rtp::Timestamp timestamp, FrameIndex nearby) const;

    [[nodiscard]] rtp::Timestamp timestamp_of(FrameIndex frame) const {
        return origin.timestamp + (frame - first_frame) * frame_samples;
    }

    [[nodiscard]] rtp::SequenceNumber sequence_of(FrameIndex frame) const {
        return origin.sequence + (frame - first_frame);
    }
};

}  // namespace ghostnote
