#pragma once

#include <chrono>
#include <optional>

#include "proto/rtp/time.hpp"

namespace ghostnote {

/// The two decisions of a receiver whose packets come ahead of their time: how far to ask for them, and when it holds
/// too few to play. It touches no packets.
class Reserve {
public:
    /// When it runs dry, this much is concealed before it stops and waits: a short gap is heard less than a stop.
    static constexpr FrameIndex max_dry_frames = frames_per_second / 2;

    /// It is topped up by a quarter at a time, or by this if that is less, so that a phone's radio sleeps in between.
    static constexpr FrameIndex max_burst_frames = 15 * frames_per_second;

    /// What the receiver holds.
    struct Level {
        FrameIndex front = 0;      ///< The frame that is played next.
        FrameIndex whole_end = 0;  ///< The first that is missing.
        FrameIndex sent_end = 0;   ///< All before this one are known to have been sent.
        FrameIndex end = 0;        ///< No more are wanted, or will come.
        Instant::duration round_trip{};
        bool is_recording = false;  ///< Then it waits for a missing frame, for as long as that may help.
        bool requests_get_through = false;
    };

    /// It waits for its first packets.
    Reserve(FrameIndex frames, FrameIndex front) : frames_(frames), limit_(front + frames) {}

    /// The first frame that is not wanted yet.
    [[nodiscard]] FrameIndex limit() const { return limit_; }

    /// Moves the limit on if it is time for a burst, and says whether it did.
    bool top_up(FrameIndex front);

    /// Something has come from the server.
    void heard(Instant now);

    /// After a pause or a seek it waits as it does at the start, which is not at all if it holds enough.
    void wait_to_start() { wait_ = Wait{false}; }
    void stall() { wait_ = wait_.value_or(Wait{.is_stall = true}); }

    /// Whether the frame that is due is to be played or concealed now. Otherwise it `is_waiting`.
    bool admits(const Level& level, Instant now);

    [[nodiscard]] bool is_waiting() const { return wait_.has_value(); }
    [[nodiscard]] bool is_stalled() const { return wait_ && wait_->is_stall; }

    /// When the wait ends if nothing more comes. `Instant::min()` if it holds enough, or is not waiting.
    [[nodiscard]] Instant wait_ends(const Level& level) const;

private:
    struct Wait {
        bool is_stall = false;
        std::optional<Instant> first_heard = std::nullopt;
        Instant::duration heard_for{};
    };

    FrameIndex frames_;
    FrameIndex limit_;
    std::optional<Wait> wait_ = Wait{false};
    FrameIndex dry_frames_ = 0;
    bool gave_up_on_hole_ = false;
};

}  // namespace ghostnote
