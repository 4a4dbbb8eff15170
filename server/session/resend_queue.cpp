#include "server/session/resend_queue.hpp"

#include <algorithm>

namespace ghostnote {

void ResendQueue::request(FrameIndex frame, Instant now) {
    spent_until_ = std::max<Instant>(spent_until_, now - max_saved * frame_duration);
    if (spent_until_ + frame_duration > now || frames_.size() >= max_saved || std::ranges::count(frames_, frame) > 0) {
        return;
    }
    spent_until_ += frame_duration;
    asked_ = frames_.empty() ? now : asked_;
    frames_.push_back(frame);
}

std::optional<FrameIndex> ResendQueue::take() {
    if (frames_.empty()) {
        return std::nullopt;
    }
    const FrameIndex frame = frames_.front();
    frames_.erase(frames_.begin());
    return frame;
}

}  // namespace ghostnote
