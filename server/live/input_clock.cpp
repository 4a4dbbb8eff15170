#include "server/live/input_clock.hpp"

#include <algorithm>
#include <limits>

#include "server/live/input_queue.hpp"

namespace ghostnote {

void InputClock::restart() {
    least_held_.fill(std::numeric_limits<SampleIndex>::max());
    frames_full_ = frames_not_full_ = frames_short_ = 0;
}

/// The least that was held, and not the mean, is what tells the source's time: its sound can come late, but not early.
/// The aim is half a frame off a whole number, so a source that writes whole frames settles just ahead of the sealing.
Instant::duration InputClock::next_interval(SampleIndex held) {
    constexpr FrameIndex stretch_frames = 2 * frames_per_second;  // No source writes more than this at once.
    constexpr double drift_for_each_frame = 1400e-6;
    const SampleIndex excess = held - look_ahead_ * frame_samples;

    const bool is_full = InputQueue::is_nearly_full(excess);
    frames_full_ = is_full ? frames_full_ + 1 : 0;
    frames_not_full_ = is_full ? 0 : frames_not_full_ + 1;
    is_paced_ = frames_full_ >= stretch_frames || (is_paced_ && frames_not_full_ < stretch_frames + look_ahead_);
    frames_short_ = excess < -2 * frame_samples ? frames_short_ + 1 : 0;

    if (++frames_ % stretch_frames == 0) {
        least_held_ = {excess, least_held_.front()};
    }
    least_held_.front() = std::min(least_held_.front(), excess);
    const double excess_frames = static_cast<double>(std::ranges::min(least_held_)) / frame_samples + 0.5;
    const double drift = std::clamp(drift_for_each_frame * excess_frames, -max_drift, max_drift);
    return std::chrono::round<Instant::duration>(frame_duration / (1 + drift));
}

}  // namespace ghostnote
