#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "client/receiver/fec_decoder.hpp"
#include "client/receiver/feedback.hpp"
#include "client/receiver/frame_decoder.hpp"
#include "client/receiver/header_receiver.hpp"
#include "client/receiver/in_band_receiver.hpp"
#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/playout_clock.hpp"
#include "client/receiver/reframer.hpp"
#include "client/receiver/reserve.hpp"
#include "client/receiver/settings.hpp"
#include "client/receiver/source_tracker.hpp"
#include "client/receiver/stats.hpp"
#include "client/receiver/stream.hpp"
#include "proto/datagram.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {

/// Whether a part was of no use through some fault. A kind that is not known is no fault: it is for later clients.
constexpr bool is_bad(PartStatus status) {
    return status != PartStatus::ok && status != PartStatus::unknown_kind;
}

/// The sound of one frame.
struct DecodedFrame {
    /// Interleaved. They may be fewer than a frame, or none, at either end of a track and after a seek.
    std::span<const float> samples;
    PlayedFrame played;
    bool follows_jump = false;     ///< It does not follow from the frame that was played before it.
    std::span<const float> stock;  ///< With `ReceiverSettings::with_stock`, libopus's own sound for `samples`.
};

/// Turns one track's datagrams into sound that lines up with the server's input and is as long.
/// It does no I/O and reads no clock. It allocates when constructed, for the facts before it plays, and at no other
/// time.
///
/// Whenever it wakes, its session hands over all that has arrived, sends a request for each `take_wanted_part`, sends
/// any `take_report`, and calls `play`. Then it sleeps until `deadline`, or until more arrives.
///
/// With `ReceiverSettings::on_demand` a sound card sets the pace instead. The driver calls `play` whenever the card's
/// queue has room for a frame, and resamples so as to bring `excess_delay` to zero.
///
/// If the stream has a reserve, its packets come ahead of their time. A track then plays when its `Reserve` holds
/// enough, and the radio by the times in the server's reports.
///
/// A bare stream of unknown length plays only as far as packets have come, unless it is played on demand. Its
/// `SourceTracker` chooses the sender, and places the packets.
class Receiver {
public:
    /// How long playback may be held up for the facts, the codebook and the first section.
    static constexpr std::chrono::milliseconds header_patience{1000};

    /// `now` is when the answer to PLAY came. The output starts with the stream's first frame.
    Receiver(Stream stream, const ReceiverSettings& settings, Instant now);

    /// What is malformed, or of another stream, is counted and ignored.
    void receive(const Datagram& datagram, Instant now);

    /// The RTCP datagram that is due for the server, valid until another is given. The first of each
    /// stream is due at once, and is repeated until audio comes, so that it can open a NAT.
    std::optional<ByteView> take_report(Instant now);

    /// The number of a part of the header to ask for. Each comes up once in a stream, unless it is here already.
    std::optional<std::size_t> take_wanted_part();

    /// Takes the answer to such a request: empty if it was refused. A part that is not `ok` only lowers quality.
    PartStatus receive_part(std::size_t number, ByteView part, Instant now);

    /// The latest cue in a packet's padding, if one has come since the last call.
    std::optional<InBandReceiver::CarriedCue> take_cue() { return in_band_ ? in_band_->take_cue() : std::nullopt; }

    /// Plays the next frame if it is due. The samples are valid until the next call. On demand, every frame is due at
    /// once, except while the buffer fills: at the start of a stream, and after a stall. The caller covers that time
    /// with silence.
    std::optional<DecodedFrame> play(Instant now);

    /// When `take_report` or, unless it is on demand, `play` next has something. `never` once it `is_finished`.
    [[nodiscard]] Instant deadline() const;

    /// When `take_report` next has something.
    [[nodiscard]] Instant report_deadline() const;

    /// When the next frame is due. `never` while paused, and once it `is_finished`.
    [[nodiscard]] Instant frame_deadline() const;

    /// Plays nothing until `resume` or `seek`. It still takes datagrams, and sends reports that keep a NAT open.
    void pause() { paused_ = true; }

    /// Goes on from its reserve, without waiting for a new stream. It does nothing unless it `reads_ahead`.
    void unpause();

    /// Lets the next frame be played now if it is here, though the buffer has not filled.
    void hurry(Instant now);

    /// Nothing more will arrive: ends the stream after the last frame that came, so that another can bring the rest.
    void interrupt();

    /// The frame to ask the server for before `resume`: the first that is neither played nor held.
    [[nodiscard]] FrameIndex resume_frame() const;

    /// Goes on with a new stream of the same track, after a pause or after the last stream was cut short. The output
    /// goes on from `position` with its history, and has no hole if the stream starts no later than `resume_frame`.
    /// `now` is when the answer to PLAY came.
    void resume(Stream stream, Instant now);

    /// Whether a new stream of the radio counts its frames as the last did, and so comes from the same run of the
    /// server.
    [[nodiscard]] bool is_same_broadcast(const Stream& stream) const {
        return stream.origin.timestamp == stream_.timestamp_of(stream.first_frame);
    }

    /// Whether a new stream of the radio begins just where the reserve ends, so that it can `resume` with it.
    [[nodiscard]] bool continues_broadcast(const Stream& stream) const;

    /// Goes on with a new stream of the radio, wherever the server has begun it. The output jumps there.
    void join_live(Stream stream, Instant now);

    /// Jumps to this sample with the stream that it has. False, with nothing changed, unless the reserve holds it.
    bool seek_in_reserve(SampleIndex position);

    /// A driver has withheld a datagram on purpose. If none has come at all, that must not keep the sound from
    /// starting.
    void note_withheld(FrameIndex sent_end, Instant now);

    /// The frame to ask the server for before `seek`. It is a little early, so that the decoder can settle.
    [[nodiscard]] FrameIndex seek_frame(SampleIndex position) const;

    /// As `resume`, but the output jumps to this sample of the input, or to the stream's start if that is later.
    void seek(Stream stream, SampleIndex position, Instant now);

    [[nodiscard]] bool is_finished() const { return buffer_.front() >= std::min(wanted_frames(), stream_end()); }

    /// Whether the server stopped before the end that it had announced. The radio announces none, and should not stop.
    [[nodiscard]] bool is_cut_short() const {
        return (stream_.description.samples || stream_.description.live) && stream_end() < wanted_frames();
    }

    /// Whether it plays a track from a reserve, at its own pace and not the server's.
    [[nodiscard]] bool reads_ahead() const { return reserve_ && !stream_.description.live; }

    /// With a reserve: whether packets that it has asked for are still to come.
    [[nodiscard]] bool is_fetching() const;

    /// Whether it has all that it will ever get of the rest of the track, and can play that with no new stream.
    [[nodiscard]] bool holds_rest() const;

    /// Whether the next frame may be decoded before it is due, since no packet that bears on it is still to come.
    [[nodiscard]] bool can_play_early() const;

    /// Whether the sound has stopped, or not begun, because the reserve holds too little.
    [[nodiscard]] bool is_buffering() const { return reads_ahead() && wait_ends() > Instant::min(); }

    /// The frames that it holds from the next on, up to the first that is missing.
    [[nodiscard]] FrameIndex held_frames() const { return buffer_.whole_end() - buffer_.front(); }

    /// The last frame whose section, or cues, should be here by now.
    [[nodiscard]] FrameIndex horizon() const;

    /// That of the audio which was played in the last few seconds, in bit/s.
    [[nodiscard]] int bitrate() const { return decoder_.bitrate(); }

    [[nodiscard]] SampleIndex samples_left() const { return wanted_samples() - position_; }

    /// The sample of the input that is played next.
    [[nodiscard]] SampleIndex position() const { return position_; }

    /// The delay that the buffer should have: `ReceiverSettings::buffer`, or what the network has lately needed.
    [[nodiscard]] Instant::duration target_delay() const { return clock_.target(); }

    /// How much longer than its target the delay was at the last `play`: positive asks for faster playing. It counts
    /// from the earliest arrivals of the last few seconds, so loss does not move it and jitter hardly does. It does
    /// vary with the moments at which `play` is called.
    [[nodiscard]] Instant::duration excess_delay() const {
        return reads_ahead() ? Instant::duration() : clock_.delay() - clock_.target();
    }

    /// Empty until the server has answered a report.
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return feedback_.round_trip(); }

    /// Whether any audio of the present stream has come.
    [[nodiscard]] bool has_heard() const { return heard_frames_ > stream_.first_frame; }

    /// The frame after the newest that has come.
    [[nodiscard]] FrameIndex heard_end() const { return heard_frames_; }

    [[nodiscard]] const Stream& stream() const { return stream_; }
    [[nodiscard]] const TrackFacts& facts() const { return facts_; }
    [[nodiscard]] const Stats& stats() const { return stats_; }

private:
    bool receive_rtp(const rtp::Packet& packet, Instant now);
    bool receive_audio(const rtp::Packet& packet, Instant now);
    bool receive_bare(const rtp::Packet& packet, Instant now);
    void begin_run(const SourceTracker::Placed& first);
    bool store_placed(const SourceTracker::Placed& placed);
    bool store_reframed(Instant now);
    bool receive_repair(std::optional<FrameIndex> carrier, ByteView payload);
    bool receive_report(const rtcp::Compound& report, Instant now);
    PartStatus receive_facts(ByteView part);
    void follow_sender(const rtcp::SenderReport& report, Instant now);
    bool store(const rtp::Packet& packet, Delivery delivery, Instant now);
    bool store_payload(FrameIndex frame, ByteView payload, Delivery delivery, bool lower_rate, Instant now);
    bool store(FrameIndex frame, ByteView packet, Delivery delivery, bool lower_rate, Instant now);
    void begin_reserve();
    bool admits(FrameIndex frame, Instant now);
    void end_after(FrameIndex frames);

    [[nodiscard]] FeedbackSender::Situation situation() const;
    [[nodiscard]] Reserve::Level level() const;

    /// Datagrams can outlive their connection, so a reserve may grow beyond where its stream was cut short.
    [[nodiscard]] FrameIndex stream_end() const { return std::max(sent_frames_, reserve_ ? buffer_.whole_end() : 0); }
    [[nodiscard]] Instant wait_ends() const { return reserve_ ? reserve_->wait_ends(level()) : Instant::min(); }
    [[nodiscard]] SampleIndex wanted_samples() const;
    [[nodiscard]] FrameIndex wanted_frames() const;

    Stream stream_;
    ReceiverSettings settings_;
    TrackFacts facts_;
    JitterBuffer buffer_;
    HeaderReceiver header_;
    FrameDecoder decoder_;
    PlayoutClock clock_;
    std::optional<Reserve> reserve_;  ///< Set if the stream has one.
    FeedbackSender feedback_;
    FecDecoder fec_;
    std::unique_ptr<SourceTracker> tracker_;   ///< For a bare stream.
    std::unique_ptr<Reframer> reframer_;       ///< For a bare stream whose packets need not be frames.
    std::unique_ptr<InBandReceiver> in_band_;  ///< For a stream that has descriptions in its padding.
    Stats stats_;

    Instant header_ready_;            ///< When the first parts came, or the wait for them will end.
    FrameIndex heard_frames_ = 0;     ///< The end of the newest frame that has come.
    FrameIndex reported_frames_ = 0;  ///< How far the server says that it has sent.
    FrameIndex sent_frames_ = 0;      ///< Beyond any track, until the server stops.
    SampleIndex position_ = 0;
    SampleIndex played_ = 0;
    bool paused_ = false;
    bool jumped_ = false;
};

}  // namespace ghostnote
