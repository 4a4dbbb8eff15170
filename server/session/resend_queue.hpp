#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "proto/rtp/time.hpp"

namespace ghostnote {

/// The frames that one listener has asked for again.
///
/// A listener without a reserve has an allowance, which grows by one packet in each frame's time. So its requests can
/// at most double what it is sent. One with a reserve is limited by its `SendBudget` instead.
class ResendQueue {
public:
    /// How many packets of the allowance can be saved up. A listener starts with all of them.
    static constexpr int max_saved = 100;

    /// How many frames can wait, for a listener with a reserve.
    static constexpr std::size_t max_waiting = 512;

    ResendQueue(Instant start, bool has_reserve)
        : has_reserve_(has_reserve), spent_until_(start - max_saved * frame_duration) {}

    /// Does nothing if the frame is waiting already, or if there is no room or allowance for it.
    void request(FrameIndex frame, Instant now);

    /// The same, unless the frame was sent again so recently that the request has crossed it.
    void request_once(FrameIndex frame, Seconds round_trip, Instant now);

    /// The frame that was asked for first or, with a reserve, the one that is played first.
    std::optional<FrameIndex> take(Instant now);

    [[nodiscard]] Instant deadline() const { return frames_.empty() ? never : asked_; }

private:
    struct Resent {
        FrameIndex frame = 0;
        Instant time;
    };

    bool has_reserve_;
    std::vector<FrameIndex> frames_;
    std::vector<Resent> resent_;  ///< The latest, oldest first.
    Instant asked_;
    Instant spent_until_;
};

}  // namespace ghostnote
