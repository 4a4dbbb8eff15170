#include "client/receiver/loss_gate.hpp"

#include <utility>

#include "proto/header/facts.hpp"
#include "proto/rtcp/compound.hpp"

namespace ghostnote {

LossGate::LossGate(Stream stream, LossPattern pattern) : stream_(std::move(stream)), pattern_(std::move(pattern)) {}

bool LossGate::drops(ByteView datagram) {
    // Beyond any track, an index is nonsense that would only make the pattern run for long.
    const FrameIndex index = index_of(datagram) - (stream_.description.live ? stream_.first_frame : 0);
    return index <= max_track_samples / frame_samples && pattern_.lost(index);
}

void LossGate::carry_on(Stream stream) {
    stream_ = std::move(stream);
    latest_ = stream_.first_frame;
}

FrameIndex LossGate::index_of(ByteView datagram) {
    if (rtcp::is_rtcp(datagram)) {
        // RTCP has its own socket, so only its count says where it stood among the audio.
        const auto compound = rtcp::parse(datagram);
        const bool counts_frames = compound && compound->sender_report && !stream_.foreign();
        return counts_frames ? stream_.first_frame + compound->sender_report->packets - 1 : latest_;
    }
    if (const auto packet = rtp::parse(datagram)) {
        stream_.learn_origin(*packet);
        if (stream_.is_audio(*packet)) {
            latest_ = (stream_.time_of(packet->timestamp, latest_) + frame_samples / 2) / frame_samples;
        }
    }
    return latest_;
}

}  // namespace ghostnote
