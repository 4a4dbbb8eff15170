#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "client/receiver/corrector.hpp"
#include "client/receiver/header_reader.hpp"
#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/part_queue.hpp"
#include "client/receiver/playout_clock.hpp"
#include "client/receiver/reframer.hpp"
#include "client/receiver/reporter.hpp"
#include "client/receiver/requester.hpp"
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

/// Turns one track's datagrams into sound that lines up with the server's input and is as long.
/// It does no I/O and reads no clock. It allocates when constructed, for the facts before it plays, and at no other
/// time.
///
/// Whenever it wakes, a driver hands over all that has arrived, sends a request for each `take_wanted_part`, sends each
/// `take_datagram`, and calls `play` until that gives nothing. Then it sleeps until `deadline`, or until more arrives.
///
/// With `ReceiverSettings::on_demand` a sound card sets the pace instead. The driver calls `play` whenever the card's
/// queue has room for a frame, and resamples so as to bring `surplus` to zero.
///
/// A foreign stream of unknown length plays only as far as packets have come, unless it is played on demand. If it
/// falls silent for `foreign_patience`, and its sender starts again with another origin, the output goes on with that.
class Receiver {
public:
    /// How long playback may be held up for the facts, the codebook and the first section.
    static constexpr std::chrono::milliseconds header_patience{1000};

    static constexpr std::chrono::milliseconds foreign_patience{1000};

    /// `now` is when the answer to PLAY came. The output starts with the stream's first frame.
    Receiver(Stream stream, const ReceiverSettings& settings, Instant now);

    /// Takes RTP or RTCP. Anything else, and anything of another stream, is counted and ignored.
    void receive(ByteView datagram, Instant now);

    /// The next RTCP datagram for the server, valid until the next call. Call until there is none. The first of each
    /// stream is due at once, and is repeated until audio comes, so that it can open a NAT.
    std::optional<ByteView> take_datagram(Instant now);

    /// The number of a part of the header to ask for. Each comes up once in a stream, unless it is here already.
    std::optional<std::size_t> take_wanted_part();

    /// Takes the answer to such a request: empty if it was refused. A part that is not `ok` only lowers quality.
    PartStatus receive_part(std::size_t number, ByteView part, Instant now);

    /// Plays the next frame if it is due. The interleaved samples are valid until the next call, and may be fewer than
    /// a frame, or none, at either end and after a seek. On demand, every frame is due at once, except while the buffer
    /// fills: at the start of a stream, and after a stall. The caller covers that time with silence.
    std::optional<std::span<const float>> play(Instant now);

    /// When `take_datagram` or, unless it is on demand, `play` next has something. `never` once `finished`.
    [[nodiscard]] Instant deadline() const;

    /// When the next frame is due. `never` while paused, and once `finished`.
    [[nodiscard]] Instant frame_deadline() const;

    /// Plays nothing until `carry_on` or `seek`. It still takes datagrams, and sends reports that keep a NAT open.
    void pause() { paused_ = true; }

    /// Nothing more will arrive: ends the stream after what the server had sent by now, concealing what is missing.
    void disconnect(Instant now);

    /// Nothing more will arrive: ends the stream after the last frame that came, so that another can bring the rest.
    void interrupt() { end_after(0); }

    /// The frame to ask the server for before `carry_on`: the first that is neither played nor held.
    [[nodiscard]] FrameIndex resume_frame() const;

    /// Goes on with a new stream of the same track, after a pause or after the last stream was `cut_short`. The output
    /// goes on from `position` with its history, and has no hole if the stream starts no later than `resume_frame`.
    /// `now` is when the answer to PLAY came.
    void carry_on(Stream stream, Instant now);

    /// Goes on with a new stream of the radio, wherever the server has begun it. The output jumps there.
    void tune_in(Stream stream, Instant now);

    /// The frame to ask the server for before `seek`. It is a little early, so that the decoder can settle.
    [[nodiscard]] FrameIndex seek_frame(SampleIndex position) const;

    /// As `carry_on`, but the output jumps to this sample of the input, or to the stream's start if that is later.
    void seek(Stream stream, SampleIndex position, Instant now);

    [[nodiscard]] bool finished() const { return buffer_.front() >= std::min(wanted_frames(), sent_frames_); }

    /// Whether the server stopped before the end that it had announced. The radio announces none, and should not stop.
    [[nodiscard]] bool cut_short() const {
        return (stream_.description.samples || live_) && sent_frames_ < wanted_frames();
    }

    /// The sample of the input that is played next.
    [[nodiscard]] SampleIndex position() const { return position_; }

    /// The delay that the buffer should have: `ReceiverSettings::buffer`, or what the network has lately needed.
    [[nodiscard]] Instant::duration target_delay() const { return clock_.target(); }

    /// How much longer than its target the delay was at the last `play`: positive asks for faster playing. It counts
    /// from the earliest arrivals of the last few seconds, so loss does not move it and jitter hardly does. It does
    /// vary with the moments at which `play` is called.
    [[nodiscard]] Instant::duration surplus() const { return clock_.delay() - clock_.target(); }

    /// Empty until the server has answered a report.
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return reporter_.round_trip(); }

    /// Whether any audio of the present stream has come.
    [[nodiscard]] bool heard() const { return heard_frames_ > stream_.first_frame; }

    /// Whether a foreign stream has brought Opus frames of 40 or 60 ms, which cannot be played. Only the speech mode
    /// has them: packets of any length that are made of frames of up to 20 ms do play.
    [[nodiscard]] bool unplayable() const { return unplayable_; }

    [[nodiscard]] const TrackFacts& facts() const { return facts_; }
    [[nodiscard]] const Stats& stats() const { return stats_; }

private:
    bool receive_rtp(ByteView datagram, Instant now);
    bool receive_audio(const rtp::Packet& packet, Instant now);
    bool receive_foreign(const rtp::Packet& packet, Instant now);
    bool receive_repair(const rtp::Packet& packet);
    bool receive_report(ByteView datagram, Instant now);
    PartStatus receive_facts(ByteView part);
    bool store(std::optional<FrameIndex> frame, ByteView packet, Delivery delivery, Instant now);
    void decode(FrameIndex frame, std::span<float> samples);
    void end_after(FrameIndex frames);

    [[nodiscard]] bool requesting() const;
    [[nodiscard]] Requester::Situation situation() const;
    [[nodiscard]] SampleIndex wanted_samples() const;
    [[nodiscard]] FrameIndex wanted_frames() const;

    Stream stream_;
    ReceiverSettings settings_;
    TrackFacts facts_;
    JitterBuffer buffer_;
    DescriptionStore descriptions_;
    RepairingDecoder decoder_;
    PartQueue parts_;
    PlayoutClock clock_;
    Reporter reporter_;
    Requester requester_;
    Corrector corrector_;
    std::unique_ptr<Reframer> reframer_;  ///< For a foreign stream.
    bool live_;
    HeaderReader header_{live_};
    Stats stats_;

    Instant header_ready_;  ///< When the first parts came, or the wait for them will end.
    Instant last_audio_;
    FrameIndex heard_frames_ = 0;  ///< The end of the newest frame that has come.
    FrameIndex sent_frames_ = 0;   ///< Beyond any track, until the server stops.
    SampleIndex position_ = 0;
    SampleIndex played_ = 0;
    bool paused_ = false;
    bool unplayable_ = false;

    Bytes datagram_;
    std::array<float, std::size_t{frame_samples} * max_channels> samples_{};
};

}  // namespace ghostnote
