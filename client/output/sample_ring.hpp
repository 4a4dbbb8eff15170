#pragma once

#include <atomic>
#include <cstddef>
#include <span>

#include <boost/lockfree/spsc_queue.hpp>

namespace ghostnote {

/// Carries interleaved sound from the thread that plays to a sound card's callback, which may ask for any amount.
/// Neither side waits or locks, and it allocates only when constructed. Every size is in values, and is a whole number
/// of samples.
class SampleRing {
public:
    explicit SampleRing(std::size_t capacity) : capacity_(capacity), queue_(capacity) {}

    /// How much must be held, beyond the block that is asked for, before sound starts or starts again.
    void set_cushion(std::size_t values) { cushion_ = values; }

    /// For the writer. Drops what does not fit.
    void write(std::span<const float> values) { queue_.push(values.data(), values.size()); }

    /// For the writer: no more is coming, so what is left is played without a cushion.
    void close() { closed_ = true; }

    /// For the reader. Fills the block, with silence where it has nothing. False once all has been read after `close`.
    bool read(std::span<float> block);

private:
    std::size_t capacity_;
    boost::lockfree::spsc_queue<float> queue_;
    std::atomic<std::size_t> cushion_ = 0;
    std::atomic<bool> closed_ = false;
    bool flowing_ = false;  ///< The reader's own.
};

}  // namespace ghostnote
