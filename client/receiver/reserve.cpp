#include "client/receiver/reserve.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// How much sound it wants before it plays, and for how long it waits for that. Two round trips add to each.
struct Threshold {
    Instant::duration sound;
    Instant::duration patience;
};

constexpr Threshold at_start{120ms, 700ms};
constexpr Threshold after_stall{1s, 2s};

}  // namespace

bool Reserve::top_up(FrameIndex front) {
    const bool is_due = limit_ - front <= frames_ - std::min(frames_ / 4, max_burst_frames);
    limit_ = is_due ? front + frames_ : limit_;
    return is_due;
}

void Reserve::heard(Instant now) {
    if (wait_) {
        wait_->first_heard = wait_->first_heard.value_or(now);
        wait_->heard_for = now - wait_->first_heard.value_or(now);
    }
}

bool Reserve::admits(const Level& level, Instant now) {
    const bool present = level.whole_end > level.front;
    const bool dry = level.sent_end <= level.front;
    if (!present && (dry ? level.is_recording || dry_frames_ >= max_dry_frames
                         : level.is_recording && level.requests_get_through && !gave_up_on_hole_)) {
        stall();
    }
    if (now < wait_ends(level)) {
        return false;
    }
    wait_.reset();
    dry_frames_ = dry ? dry_frames_ + 1 : 0;
    gave_up_on_hole_ = !present;
    return true;
}

/// The longer the sound has taken to come, the more of it is wanted. So it starts at once only on a path that is
/// clearly faster than the music.
Instant Reserve::wait_ends(const Level& level) const {
    if (!wait_ || level.whole_end >= std::min(level.end, limit_)) {
        return Instant::min();
    }
    const Threshold threshold = wait_->is_stall ? after_stall : at_start;
    if ((level.whole_end - level.front) * frame_duration >= threshold.sound + 2 * level.round_trip + wait_->heard_for) {
        return Instant::min();
    }
    return wait_->first_heard && level.sent_end > level.front
               ? *wait_->first_heard + threshold.patience + 2 * level.round_trip
               : never;
}

}  // namespace ghostnote
