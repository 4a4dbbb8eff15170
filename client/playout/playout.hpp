#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <span>

#include "client/playout/rate_control.hpp"
#include "client/playout/sample_ring.hpp"

struct SRC_STATE_tag;

namespace ghostnote {

enum class Resampling : std::uint8_t {
    fine,    ///< Flat to 21.6 kHz, beyond all that Opus codes.
    quick,   ///< Flat to 19.2 kHz.
    linear,  ///< Far cheaper, and dull.
};

struct PlayoutSettings {
    int channels = 2;
    Seconds card_latency{};  ///< The card may take this much at once, in however many blocks.
    Resampling resampling = Resampling::fine;
    Seconds longest_block{1};  ///< A card may ask for more at once, but then there are gaps.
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

    /// There is no frame for now, as in a pause. The sound fades out, and starts afresh with the next frame.
    void miss();

    /// Takes a frame, or what is wanted of it. `excess` is the network buffer's delay less its target.
    void write(std::span<const float> interleaved, Seconds excess, Instant now);

    /// What is written next does not follow from what was written last.
    void skip();

    /// What has been written is not to be heard. It undoes `close`.
    void discard();

    /// Nothing more will be written.
    void close();

    /// For the card's thread: fills a block of any size. False once all has been read after `close`.
    bool read(std::span<float> block, Instant now) { return ring_.read(block, now); }

    [[nodiscard]] SampleRing& ring() { return ring_; }
    [[nodiscard]] double card_drift() const { return drift_estimator_.drift(); }
    [[nodiscard]] double speed() const { return tempo_.speed(); }

private:
    void resample(std::span<const float> interleaved, bool last);

    int channels_;
    Instant::duration whole_cushion_;
    std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)> resampler_;
    SampleRing ring_;
    DriftEstimator drift_estimator_;
    TempoControl tempo_;
    Instant next_frame_;
    bool missed_ = false;
    std::array<float, std::size_t{frame_samples} * max_channels> resampled_{};
};

}  // namespace ghostnote
