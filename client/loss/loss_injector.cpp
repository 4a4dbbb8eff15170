#include "client/loss/loss_injector.hpp"

#include <cstdlib>

#include "proto/header/facts.hpp"

namespace ghostnote {

bool LossInjector::drops_incoming(const Datagram& datagram, const Stream& stream, Instant now) {
    if (stream.has_reserve()) {
        first_arrival_ = first_arrival_.value_or(now);
        // Half an entry is added, or the packets of one of the server's turns would fall on both sides of a boundary.
        return loss_.downlink.lost((now - *first_arrival_ + frame_duration / 2) / frame_duration);
    }
    follow(stream);
    const FrameIndex entry = frame_of(datagram) - (stream.description.live ? stream.first_frame : 0);
    // Beyond any track, an entry is nonsense that would only make the pattern run for long.
    return entry <= max_track_samples / frame_samples && loss_.downlink.lost(entry);
}

void LossInjector::follow(const Stream& stream) {
    if (learns_origin_ ||
        (stream_.origin == stream.origin && stream_.first_frame == stream.first_frame && following_)) {
        return;
    }
    stream_ = {.description = {.payload_type = stream.description.payload_type,
                               .header_parts = stream.description.header_parts},
               .origin = stream.origin,
               .first_frame = stream.first_frame,
               .origin_known = stream.origin_known,
               .granted = stream.granted};
    following_ = true;
    learns_origin_ = !stream.origin_known;
    latest_ = stream.first_frame;
}

/// Otherwise a new sender would stay at one entry for ever, and a jump would skip entries or repeat them.
bool LossInjector::begins_run(const rtp::Packet& packet) const {
    constexpr FrameIndex longest_step_frames = 3 * frames_per_second;
    return packet.payload_type == stream_.description.payload_type &&
           (!stream_.is_audio(packet) ||
            std::abs(stream_.time_of(packet.timestamp, latest_) / frame_samples - latest_) > longest_step_frames);
}

FrameIndex LossInjector::frame_of(const Datagram& datagram) {
    if (const auto* report = std::get_if<rtcp::Compound>(&datagram)) {
        // RTCP has its own socket, so only its count says where it stood among the audio.
        const bool counts_frames = report->sender_report && !stream_.is_bare();
        return counts_frames ? stream_.first_frame + report->sender_report->packets - 1 : latest_;
    }
    if (const auto* packet = std::get_if<rtp::Packet>(&datagram)) {
        if (learns_origin_ && begins_run(*packet)) {
            stream_.set_origin(*packet, stream_.origin_known ? latest_ + 1 : latest_);
        }
        if (stream_.is_audio(*packet)) {
            latest_ = (stream_.time_of(packet->timestamp, latest_) + frame_samples / 2) / frame_samples;
        }
    }
    return latest_;
}

}  // namespace ghostnote
