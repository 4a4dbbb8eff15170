#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "common/base/audio.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote {

/// The frames that one listener has asked for again, within its allowance. The allowance grows by one packet in each
/// frame's time, so requests can at most double what the listener is sent.
class ResendQueue {
public:
    /// How many packets of the allowance can be saved up. A listener starts with all of them.
    static constexpr int max_saved = 100;

    explicit ResendQueue(Instant start) : spent_until_(start - max_saved * frame_duration) {}

    /// Does nothing if the frame is waiting already, or if the allowance is spent.
    void request(FrameIndex frame, Instant now);

    /// The frame that was asked for first.
    std::optional<FrameIndex> take();

    [[nodiscard]] Instant deadline() const { return frames_.empty() ? never : asked_; }

private:
    std::vector<FrameIndex> frames_;
    Instant asked_;
    Instant spent_until_;
};

}  // namespace ghostnote
