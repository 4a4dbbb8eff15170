#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <optional>
#include <span>

#include <boost/lockfree/spsc_queue.hpp>

#include "common/base/audio.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote {

/// Carries interleaved sound from the thread that decodes to one that takes it in blocks of any size, such as a sound
/// card's callback. Neither side waits or locks, and it allocates only when constructed.
class SampleRing {
public:
    static constexpr SampleIndex fade_samples = 240;

    /// A place in all that has been written.
    struct Mark {
        SampleIndex written = 0;
        SampleIndex stale = 0;  ///< How many of those samples have been discarded.
    };

    /// Sound starts, or starts again, when the ring holds `cushion` samples beyond the card's block.
    SampleRing(int channels, SampleIndex capacity, SampleIndex cushion, int rate = sample_rate);

    /// For the writer. Drops what does not fit.
    void write(std::span<const float> interleaved);

    /// For the writer: all that has been written so far is skipped. It undoes `close`.
    void discard() {
        stale_until_ = written_;
        closed_ = false;
    }

    /// For the writer: no more is coming, so what is left is played without a cushion.
    void close() { closed_ = true; }
    void reopen() { closed_ = false; }
    [[nodiscard]] bool is_closed() const { return closed_; }

    /// For the writer: while it is paused, the reader gets silence and takes nothing.
    void set_paused(bool paused) { paused_ = paused; }
    [[nodiscard]] bool is_paused() const { return paused_; }

    [[nodiscard]] Seconds length_of(SampleIndex samples) const { return Seconds(static_cast<double>(samples) / rate_); }

    /// For the writer: how long after `now` the card will come to the next sample that is written. Unlike the amount
    /// that is held, this does not rise and fall with the card's blocks. Nothing while sound is not flowing, or has
    /// been discarded.
    [[nodiscard]] std::optional<Seconds> lead(Instant now) const;

    /// The lead that is enough: the cushion, and the largest block since sound last started.
    [[nodiscard]] Seconds safe_lead() const;

    /// For the writer.
    [[nodiscard]] Mark mark() const { return {written_, stale_until_}; }

    /// For the writer: the samples that take up room, stale ones too.
    [[nodiscard]] SampleIndex held() const { return written_ - gone_; }

    /// For any thread: the samples before a mark that are yet to be heard.
    [[nodiscard]] SampleIndex waiting_before(const Mark& mark) const {
        return std::max<SampleIndex>(mark.written - std::max(gone_.load(), mark.stale), 0);
    }

    /// For the reader: all the samples that it has had, silence and stale ones not counted.
    [[nodiscard]] SampleIndex taken() const { return gone_ - skipped_; }

    /// For a reader that is a sound card. Fills the block, with silence where it has nothing. Sound fades in when it
    /// starts, and out when the ring runs dry. False once all has been read after `close`.
    bool read(std::span<float> block, Instant now);

    /// For a reader that records: puts the samples that are here at the start of the block, as they are, and silence
    /// after them.
    void read_exact(std::span<float> block);

private:
    /// How many samples of silence must begin this block. All of them, unless the sound can start within it.
    SampleIndex samples_to_wait(SampleIndex block_samples, bool closed);
    void skip_stale();
    std::size_t pop(std::span<float> block);
    void fade_in(std::span<float> sound);
    void fade_out(std::span<float> gap);

    SampleIndex channels_;
    SampleIndex capacity_;
    SampleIndex cushion_;
    int rate_;
    boost::lockfree::spsc_queue<float> queue_;
    std::atomic<bool> closed_ = false;
    std::atomic<bool> paused_ = false;
    std::atomic<Instant> origin_ = never;  ///< When the card would have taken sample 0, at its nominal rate.
    std::atomic<SampleIndex> largest_block_ = 0;
    std::atomic<SampleIndex> stale_until_ = 0;
    std::atomic<SampleIndex> gone_ = 0;  ///< Read, or skipped as stale.

    SampleIndex written_ = 0;  ///< The writer's own.

    // The reader's own.
    SampleIndex skipped_ = 0;
    bool flowing_ = false;
    SampleIndex faded_in_ = 0;
    SampleIndex faded_out_ = fade_samples;
    std::array<float, max_channels> last_sample_{};
};

}  // namespace ghostnote
