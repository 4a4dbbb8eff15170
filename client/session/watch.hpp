#pragma once

#include <algorithm>
#include <utility>

#include "client/receiver/stream.hpp"
#include "proto/rtcp/compound.hpp"

namespace ghostnote {

/// Notes how far a stream has come on the wire, before any loss is put on it for a test or a demonstration.
class Watch {
public:
    Watch(Stream stream, Instant now) : stream_(std::move(stream)), last_heard_(now) {}

    /// Takes any datagram.
    void note(ByteView datagram, Instant now) {
        if (rtcp::is_rtcp(datagram) ? note_report(datagram) : note_audio(datagram)) {
            heard_ = true;
            last_heard_ = now;
        }
    }

    [[nodiscard]] bool heard() const { return heard_; }
    [[nodiscard]] bool heard_bye() const { return heard_bye_; }

    /// When the stream began, if nothing has been heard.
    [[nodiscard]] Instant last_heard() const { return last_heard_; }

    /// The frame after the newest.
    [[nodiscard]] FrameIndex end_frame() const { return end_frame_; }

private:
    bool note_report(ByteView datagram) {
        const auto compound = rtcp::parse(datagram);
        const bool ours = compound && stream_.origin_known && compound->ssrc == stream_.origin.ssrc;
        heard_bye_ = heard_bye_ || (ours && compound->bye);
        return ours;
    }

    bool note_audio(ByteView datagram) {
        const auto packet = rtp::parse(datagram);
        if (packet) {
            stream_.learn_origin(*packet);
        }
        if (!packet || !stream_.is_audio(*packet)) {
            return false;
        }
        end_frame_ = std::max(end_frame_, stream_.time_of(packet->timestamp, end_frame_) / frame_samples + 1);
        return true;
    }

    Stream stream_;
    Instant last_heard_;
    FrameIndex end_frame_ = stream_.first_frame;
    bool heard_ = false;
    bool heard_bye_ = false;
};

}  // namespace ghostnote
