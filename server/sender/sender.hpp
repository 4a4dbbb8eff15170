#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "common/base/bytes.hpp"
#include "proto/rtp/packet.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/sdp/description.hpp"
#include "server/track/track.hpp"

namespace ghostnote {

enum class Channel : std::uint8_t { rtp, rtcp };

struct Datagram {
    Channel channel = Channel::rtp;
    ByteView bytes;
};

/// The SSRC, first sequence number and first timestamp that a seed picks.
rtp::Origin random_origin(std::uint64_t seed);

/// What a listener must be told about a `Sender`'s stream of this track.
sdp::Description describe_stream(const Track& track);

/// Paces one track to one listener: an RTP packet for each frame, sender reports, and then BYE.
/// It does no I/O and reads no clock. The track must outlive it.
class Sender {
public:
    static constexpr FrameIndex frames_between_reports = 5 * frames_per_second;

    /// BYE is repeated because it can be lost. The first one waits too: ffmpeg stops at once, with packets unread.
    static constexpr int bye_count = 5;
    static constexpr std::chrono::milliseconds bye_interval{200};

    /// The first packet is due at `start`, and `wall_start` is the date of that moment.
    Sender(const Track& track, const rtp::Origin& origin, Instant start,
           std::chrono::system_clock::time_point wall_start = {});

    /// The next datagram that is due, valid until the next call. Call until there is none.
    std::optional<Datagram> poll(Instant now);

    /// When `poll` next has something: `never` after the last BYE.
    [[nodiscard]] Instant deadline() const;

    /// A part of the header, for the reliable connection. Empty if there is no such part.
    ByteView send_part(std::size_t number);

    /// Ends the stream where it is, with one BYE that is due at once.
    void stop(Instant now);

    [[nodiscard]] const rtsp::SentBytes& sent() const { return sent_; }

private:
    Datagram audio_packet();
    Datagram report(Instant now, bool bye);

    const Track& track_;
    rtp::Origin origin_;
    std::string cname_;
    Instant start_;
    std::chrono::system_clock::time_point wall_start_;

    FrameIndex next_frame_ = 0;
    FrameIndex end_frame_;
    bool report_due_ = false;
    Instant next_bye_;
    int byes_left_ = bye_count;
    rtsp::SentBytes sent_;
    Bytes datagram_;
};

}  // namespace ghostnote
