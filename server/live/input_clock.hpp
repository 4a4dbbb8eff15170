#pragma once

#include <array>

#include "common/base/audio.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote {

/// Follows a live source's clock, from how much of its sound is held as each frame leaves.
class InputClock {
public:
    /// The most by which it follows a source whose clock is off.
    static constexpr double max_drift = 800e-6;

    explicit InputClock(FrameIndex look_ahead) : look_ahead_(look_ahead) { restart(); }

    /// The source has begun, or begun again.
    void restart();

    /// Takes all that is still held when a frame has left, and gives the time until the next.
    Instant::duration next_interval(SampleIndex held);

    /// Whether the source has long had to wait for room, and so has no time of its own. A stall does not change that.
    [[nodiscard]] bool is_paced() const { return is_paced_; }

    /// Whether a good part of the look-ahead has been missing for a while, as after a pause in the source.
    [[nodiscard]] bool is_short() const { return frames_short_ >= frames_per_second; }

private:
    FrameIndex look_ahead_;
    FrameIndex frames_ = 0;
    std::array<SampleIndex, 2>
        least_held_{};  ///< Beyond the look-ahead, over the present and the last stretch of frames.
    FrameIndex frames_full_ = 0;
    FrameIndex frames_not_full_ = 0;
    FrameIndex frames_short_ = 0;
    bool is_paced_ = false;
};

}  // namespace ghostnote
