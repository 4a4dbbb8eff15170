#include "client/receiver/playout_clock.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// The earliest arrival is that of the last one or two of these.
constexpr auto window = 2s;

/// The packets that a stall held up come in a rush. Packets that are all late for this long have taken a longer path.
constexpr auto step_proof = 300ms;

/// Beyond the latest arrival, for the concealer's look-ahead or for a retransmission.
constexpr auto headroom = 100ms;

/// After a stall, a sound card waits for a longer delay only if that takes no more than this.
constexpr auto longest_extra_wait = 500ms;

/// The packets that a stall held up have all come within this.
constexpr auto rush_time = 1s;

constexpr auto stall_memory = 20s;
constexpr int sinking_ratio = 250;  // 4 ms a second

/// With no sound card to set the pace, a delay that is too long by more than a frame is cut by this much each frame.
constexpr auto catch_up_step = 1ms;

}  // namespace

PlayoutClock::PlayoutClock(const ReceiverSettings& settings, FrameIndex first, Instant now)
    : fixed_(settings.buffer), on_demand_(settings.on_demand) {
    restart(first, now);
}

void PlayoutClock::restart(FrameIndex first, Instant now) {
    const Instant::duration spread = latest_ - earliest();
    rebase(now - first * frame_duration, now);
    latest_ = earliest() + spread;
    start_ = earliest() + target();
    filling_ = true;
    heard_ = carries_on_ = false;
}

void PlayoutClock::carry_on(FrameIndex first, Instant now) {
    const Instant schedule = start_;
    const bool was_filling = filling_;
    restart(first, now);
    start_ = schedule;
    filling_ = was_filling;
    carries_on_ = true;
}

void PlayoutClock::start(FrameIndex frame, Instant now) {
    start_ = now - frame * frame_duration;
    filling_ = false;
}

/// Requests overlap as time runs out, so two round trips are enough for three requests. If even the longest delay is
/// too short for one, there is nothing to gain.
void PlayoutClock::allow_for(Instant::duration round_trip) {
    time_to_ask_ = round_trip + headroom <= max_adaptive_delay
                       ? std::min<Instant::duration>(2 * round_trip + headroom, max_adaptive_delay)
                       : Instant::duration();
}

void PlayoutClock::rebase(Instant arrival, Instant now) {
    earliest_now_ = earliest_before_ = arrival;
    window_began_ = now;
    late_run_.reset();
}

Instant::duration PlayoutClock::target() const {
    return fixed_ ? *fixed_
                  : std::clamp<Instant::duration>(std::max(latest_ - earliest() + headroom, time_to_ask_),
                                                  default_buffer, max_adaptive_delay);
}

void PlayoutClock::arrived(FrameIndex frame, Instant now, bool late) {
    const Instant arrival = now - frame * frame_duration;
    if (!heard_) {
        heard_ = true;
        latest_ += arrival - earliest();
        rebase(arrival, now);
    }
    follow_earliest(arrival, now, late);
    follow_latest(arrival, now);
    // To wait costs a file nothing, but a sound card a gap. So a card waits only where the sound is already broken.
    carries_on_ = carries_on_ && !late;
    if (filling_ || (on_demand_ ? late && is_worth_waiting_after_late(now) : !carries_on_)) {
        wait_for(target());
    }
}

/// A long stall has been heard once, as concealment, and to wait as long again would double the harm. That is only
/// worth it if packets go on being late.
bool PlayoutClock::is_worth_waiting_after_late(Instant now) {
    if (target() - delay() <= longest_extra_wait) {
        return target() - delay() > frame_duration;
    }
    if (!long_stall_ || now > *long_stall_ + stall_memory) {
        long_stall_ = now;
    }
    return now > *long_stall_ + rush_time;
}

void PlayoutClock::follow_earliest(Instant arrival, Instant now, bool late) {
    if (now >= window_began_ + window) {
        window_began_ = now;
        earliest_before_ = earliest_now_;
        earliest_now_ = arrival;
    }
    earliest_now_ = std::min(earliest_now_, arrival);
    if (!late) {
        late_run_.reset();
        return;
    }
    late_run_ = late_run_ ? LateRun{late_run_->began, std::min(late_run_->earliest, arrival)} : LateRun{now, arrival};
    if (now >= late_run_->began + step_proof) {
        rebase(late_run_->earliest, now);
    }
}

void PlayoutClock::follow_latest(Instant arrival, Instant now) {
    if (now > latest_sinks_from_) {
        latest_ -= (now - latest_sinks_from_) / sinking_ratio;
        latest_sinks_from_ = now;
    }
    if (arrival >= latest_) {
        latest_ = arrival;
        latest_sinks_from_ = now + stall_memory;
    }
    latest_ = std::min<Instant>(latest_, earliest() + max_adaptive_delay);
}

void PlayoutClock::wait_for(Instant::duration delay) {
    start_ = std::max(start_, earliest() + delay);
    filling_ = true;
}

void PlayoutClock::hold(FrameIndex frame, Instant time) {
    if (time > due(frame)) {
        start_ = time - frame * frame_duration;
    }
}

bool PlayoutClock::admits(FrameIndex frame, Instant now, Supply supply) {
    if (on_demand_ && supply != Supply::present) {
        const bool is_ahead_of_sender = now < expected(frame);
        const bool stalls_again = supply == Supply::dry && long_stall_ && now < *long_stall_ + stall_memory &&
                                  target() - delay() > longest_extra_wait;
        if (is_ahead_of_sender || stalls_again) {
            wait_for(target());
        } else if (!fixed_ && time_to_ask_ - delay() > headroom) {
            wait_for(time_to_ask_);
        }
    }
    return (on_demand_ && !filling_) || now >= due(frame);
}

void PlayoutClock::played(FrameIndex frame, Instant now) {
    filling_ = false;
    if (on_demand_) {
        start_ = now - frame * frame_duration;
    } else if (heard_ && delay() > target() + frame_duration) {
        start_ -= catch_up_step;
    }
}

}  // namespace ghostnote
