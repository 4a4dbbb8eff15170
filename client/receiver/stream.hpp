#pragma once

#include <optional>

#include "common/base/audio.hpp"
#include "proto/rtp/packet.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote {

/// What RTSP has told a client by the time that packets flow.
struct Stream {
    sdp::Description description;
    rtp::Origin origin;

    /// The frame that a packet holds, if it is audio of this stream. Timestamps wrap, so the answer is the one that is
    /// closest to `nearby`.
    [[nodiscard]] std::optional<FrameIndex> frame_of(const rtp::Packet& packet, FrameIndex nearby) const {
        const SampleIndex distance = packet.timestamp - (origin.timestamp + nearby * frame_samples);
        const bool ours = packet.ssrc == origin.ssrc && packet.payload_type == description.payload_type;
        return ours && distance % frame_samples == 0 ? std::optional(nearby + distance / frame_samples) : std::nullopt;
    }
};

}  // namespace ghostnote
