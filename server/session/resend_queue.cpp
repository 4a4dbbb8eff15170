#include "server/session/resend_queue.hpp"

#include <algorithm>

namespace ghostnote {

void ResendQueue::request(FrameIndex frame, Instant now) {
    spent_until_ = std::max<Instant>(spent_until_, now - max_saved * frame_duration);
    const bool has_room = has_reserve_ ? frames_.size() < max_waiting
                                       : frames_.size() < max_saved && spent_until_ + frame_duration <= now;
    if (!has_room || std::ranges::count(frames_, frame) > 0) {
        return;
    }
    spent_until_ += frame_duration;
    asked_ = frames_.empty() ? now : asked_;
    frames_.insert(has_reserve_ ? std::ranges::lower_bound(frames_, frame) : frames_.end(), frame);
}

void ResendQueue::request_once(FrameIndex frame, Seconds round_trip, Instant now) {
    resent_.erase(resent_.begin(),
                  std::ranges::find_if(resent_, [&](const Resent& resent) { return now - resent.time < round_trip; }));
    if (std::ranges::count(resent_, frame, &Resent::frame) == 0) {
        request(frame, now);
    }
}

std::optional<FrameIndex> ResendQueue::take(Instant now) {
    if (frames_.empty()) {
        return std::nullopt;
    }
    const FrameIndex frame = frames_.front();
    frames_.erase(frames_.begin());
    if (has_reserve_ && resent_.size() < max_waiting) {
        resent_.push_back({frame, now});
    }
    return frame;
}

}  // namespace ghostnote
