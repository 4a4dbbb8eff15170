#pragma once

#include <chrono>
#include <span>

#include "client/playout/rate_control.hpp"
#include "client/playout/resampler.hpp"
#include "client/playout/sample_ring.hpp"

namespace ghostnote {

/// Frames that have come early are decoded up to this long before they are due, so that the processor can sleep.
inline constexpr std::chrono::milliseconds batch_time{250};

struct PlayoutSettings {
    int channels = 2;
    Seconds card_latency{};  ///< The card may take this much at once, in however many blocks.
    Resampling resampling = Resampling::fine;
    Seconds longest_block{1};  ///< A card may ask for more at once, but then there are gaps.
    int rate = sample_rate;    ///< The card's, from `min_output_rate` to `max_output_rate`.
};

/// Stands between a stream and a sound card. It says when it wants each frame, and resamples the frames so that the
/// card is never short of sound and the network buffer comes to its target.
///
/// Frames are wanted at an even pace whatever the card's block size, so a large block is gathered here and does not
/// drain the network buffer. One thread writes, and the card's thread reads. It does no I/O, reads no clock, never
/// locks, and allocates only when constructed.
class Playout {
public:
    /// How late the writer may be without a gap in the sound, and one frame more.
    static constexpr std::chrono::milliseconds cushion{80};

    explicit Playout(const PlayoutSettings& settings);

    /// When the next frame is wanted.
    [[nodiscard]] Instant deadline() const { return next_frame_; }

    /// Whether it can take that frame already.
    [[nodiscard]] bool has_room(Instant now) const { return is_steady_ && !missed_ && now + batch_time >= next_frame_; }

    /// There is no frame for now, as in a pause. The sound fades out, and starts afresh with the next frame.
    void miss();

    /// Takes a frame, or what is wanted of it. `excess` is the network buffer's delay less its target. If
    /// the next frames are at hand, sound that is starting takes its cushion at once.
    void write(std::span<const float> interleaved, Seconds excess, Instant now, bool more_at_hand = false);

    /// What is written next does not follow from what was written last.
    void skip() { resampler_.reset(); }

    /// What has been written is not to be heard. It undoes `close`.
    void discard();

    /// The card gets silence, and what has been written waits.
    void set_paused(bool paused);

    /// Nothing more will be written.
    void close();

    /// For the card's thread: fills a block of any size. False once all has been read after `close`.
    bool read(std::span<float> block, Instant now) { return ring_.read(block, now); }

    [[nodiscard]] SampleRing& ring() { return ring_; }
    [[nodiscard]] double card_drift() const { return drift_estimator_.drift(); }
    [[nodiscard]] double speed() const { return tempo_.speed(); }

private:
    [[nodiscard]] double ratio() const { return rate_ratio_ * (1 + card_drift()) / speed(); }
    void start_afresh();

    int channels_;
    double rate_ratio_;
    Instant::duration whole_cushion_;
    OutputResampler resampler_;
    SampleRing ring_;
    DriftEstimator drift_estimator_;
    TempoControl tempo_;
    Instant next_frame_;
    Seconds head_start_{};  ///< How much more is wanted at once.
    bool missed_ = true;
    bool is_steady_ = false;  ///< The card is taking the sound, so the deadlines are known to be right.
};

}  // namespace ghostnote
