#include "server/live/input_queue.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {

bool InputQueue::write(std::span<const float> interleaved) {
    std::unique_lock lock(mutex_);
    while (!interleaved.empty()) {
        has_room_.wait(lock, [this] { return closed_ || held() < capacity_samples; });
        if (closed_) {
            break;
        }
        const auto room = static_cast<std::size_t>((capacity_samples - held()) * channels_);
        const auto taken = interleaved.first(std::min(room, interleaved.size()));
        values_.insert(values_.end(), taken.begin(), taken.end());
        interleaved = interleaved.subspan(taken.size());
        ended_ = false;
    }
    return !closed_;
}

void InputQueue::end_of_source() {
    const std::scoped_lock lock(mutex_);
    values_.resize((held() + frame_samples - 1) / frame_samples * frame_samples * channels_);
    ended_ = true;
}

void InputQueue::set_title(std::string title, Credits credits) {
    const std::scoped_lock lock(mutex_);
    cue_ = {.title = std::move(title), .start = cue_ ? cue_->start : read_ + held(), .credits = std::move(credits)};
}

void InputQueue::close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    has_room_.notify_all();
}

bool InputQueue::read(std::span<float> frame, std::optional<Cue>& cue) {
    const std::scoped_lock lock(mutex_);
    if (held() < frame_samples) {
        return false;
    }
    std::copy_n(values_.begin(), frame.size(), frame.begin());
    values_.erase(values_.begin(), values_.begin() + std::ssize(frame));
    read_ += frame_samples;
    if (cue_ && cue_->start < read_) {
        cue = std::exchange(cue_, std::nullopt);
    }
    has_room_.notify_one();
    return true;
}

SampleIndex InputQueue::held_samples() const {
    const std::scoped_lock lock(mutex_);
    return held();
}

bool InputQueue::has_ended() const {
    const std::scoped_lock lock(mutex_);
    return ended_;
}

}  // namespace ghostnote
