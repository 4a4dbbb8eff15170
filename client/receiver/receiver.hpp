#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/settings.hpp"
#include "client/receiver/stats.hpp"
#include "client/receiver/stream.hpp"
#include "common/conceal/repairing_decoder.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {

/// How many packets after a frame's own the decoder is shown. It depends on nothing but the buffer, so neither does the
/// sound, as long as no packet is later than the rest of the buffer allows: two fifths of it, or more.
int look_ahead_frames(std::chrono::milliseconds buffer);

/// Whether a part was of no use through some fault. A kind that is not known is no fault: it is for later clients.
constexpr bool is_bad(PartStatus status) {
    return status != PartStatus::ok && status != PartStatus::unknown_kind;
}

/// Turns one stream's datagrams into sound that lines up with the server's input and is as long.
/// It does no I/O and reads no clock, and it allocates only when constructed and for the facts, before it plays.
///
/// Whenever it wakes, a driver hands over all that has arrived, sends a request for each `take_wanted_part`, and calls
/// `play` until that gives nothing. Then it sleeps until `deadline`, or until more arrives.
class Receiver {
public:
    /// How long playback may be held up for the first three parts of the header.
    static constexpr std::chrono::milliseconds header_patience{1000};

    /// `now` is when the answer to PLAY came.
    Receiver(Stream stream, const ReceiverSettings& settings, Instant now);

    /// Takes RTP or RTCP. Anything else, and anything of another stream, is counted and ignored.
    void receive(ByteView datagram, Instant now);

    /// The number of a part of the header to ask for. Each comes up once.
    std::optional<std::size_t> take_wanted_part();

    /// Takes the answer to such a request: empty if it was refused. A part that is not `ok` only lowers quality.
    PartStatus receive_part(std::size_t number, ByteView part, Instant now);

    /// Nothing more will arrive: ends the stream after what the server had sent by now.
    void disconnect(Instant now);

    /// Plays the next frame if it is due. The interleaved samples are valid until the next call.
    std::optional<std::span<const float>> play(Instant now);

    /// When the next frame is due: `never` once `finished`.
    [[nodiscard]] Instant deadline() const;

    [[nodiscard]] bool finished() const { return buffer_.front() >= std::min(wanted_frames(), sent_frames_); }

    /// Whether the server stopped before the end that it had announced.
    [[nodiscard]] bool cut_short() const { return stream_.description.samples && sent_frames_ < wanted_frames(); }

    /// How many samples have been played.
    [[nodiscard]] SampleIndex position() const { return position_; }

    [[nodiscard]] const TrackFacts& facts() const { return facts_; }
    [[nodiscard]] const Stats& stats() const { return stats_; }

private:
    bool receive_audio(ByteView datagram, Instant now);
    bool receive_report(ByteView datagram);
    PartStatus receive_facts(ByteView part);
    void end_after(FrameIndex frames);

    [[nodiscard]] bool started() const { return buffer_.front() > 0; }
    [[nodiscard]] SampleIndex wanted_samples() const;
    [[nodiscard]] FrameIndex wanted_frames() const;

    Stream stream_;
    ReceiverSettings settings_;
    TrackFacts facts_;
    JitterBuffer buffer_;
    std::unique_ptr<Guide> guide_ = std::make_unique<Guide>();
    RepairingDecoder decoder_;
    Stats stats_;

    Instant first_arrival_;  ///< When frame 0 came, or would have.
    Instant header_ready_;   ///< When the first parts came, or the wait for them will end.
    std::size_t first_parts_missing_;
    std::size_t next_part_ = 0;

    std::optional<FrameIndex> newest_frame_;
    FrameIndex sent_frames_;  ///< Beyond any track, until the server stops.
    SampleIndex position_ = 0;
    std::array<float, std::size_t{frame_samples} * max_channels> samples_{};
};

}  // namespace ghostnote
