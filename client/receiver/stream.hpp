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
    bool origin_known = true;    ///< Otherwise the first packet of the described payload type is the origin.
    rtsp::Recover granted;       ///< What the server has agreed to. Nothing, from one that does not say.
    std::optional<Instant::duration> round_trip;  ///< That of the server's quickest answer.

    [[nodiscard]] bool has_reserve() const { return granted.reserve_frames > 0; }

    /// Whether the sender is not Ghostnote's: there is no header and no recovery, and packets may have any length.
    [[nodiscard]] bool is_foreign() const { return description.header_parts == 0; }

    /// Whether the origin is not known yet, and this packet would do for it.
    [[nodiscard]] bool could_be_origin(const rtp::Packet& packet) const {
        return !origin_known && packet.payload_type == description.payload_type;
    }

    /// Takes an audio packet for the origin, if that is not yet known.
    void learn_origin(const rtp::Packet& packet);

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
