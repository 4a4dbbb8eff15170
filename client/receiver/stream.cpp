#include "client/receiver/stream.hpp"

namespace ghostnote {

void Stream::set_origin(const rtp::Packet& packet, FrameIndex frame) {
    origin = {packet.ssrc, packet.sequence, packet.timestamp};
    first_frame = frame;
    origin_known = true;
}

bool Stream::is_audio(const rtp::Packet& packet) const {
    const bool is_lower = granted.lower_rates && packet.payload_type == rtp::lower_rate_payload_type;
    return origin_known && packet.ssrc == origin.ssrc && (packet.payload_type == description.payload_type || is_lower);
}

SampleIndex Stream::time_of(rtp::Timestamp timestamp, FrameIndex nearby) const {
    return nearby * frame_samples + (timestamp - timestamp_of(nearby));
}

std::optional<FrameIndex> Stream::frame_of(rtp::Timestamp timestamp, FrameIndex nearby) const {
    const SampleIndex time = time_of(timestamp, nearby);
    return time % frame_samples == 0 ? std::optional(time / frame_samples) : std::nullopt;
}

}  // namespace ghostnote
