#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

#include "client/receiver/settings.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote {

/// Decides when each frame is played, from when packets arrive. It touches no samples.
///
/// All its times are moved back to frame 0: a packet's "arrival" is when frame 0 would have come by the same path. The
/// delay counts from the earliest recent arrival, which jitter hardly moves.
class PlayoutClock {
public:
    /// The most that the delay grows to by itself.
    static constexpr std::chrono::milliseconds max_adaptive_delay{2000};

    /// Frame `first` is expected at `now`.
    PlayoutClock(const ReceiverSettings& settings, FrameIndex first, Instant now);

    /// The same for a new stream, which keeps the delay that the last one needed.
    void restart(FrameIndex first, Instant now);

    /// The same for a stream that joins on to frames which are still playing. They go on without a pause, so the delay
    /// is shorter by the time that the new stream took to come.
    void carry_on(FrameIndex first, Instant now);

    /// Makes this frame due now, whatever has arrived.
    void start(FrameIndex frame, Instant now);

    /// Lost packets are asked for again over a path with this round trip, which the delay must leave time for.
    void allow_for(Instant::duration round_trip);

    /// A packet came by itself, and not by recovery. It is `late` if its frame has been played.
    void arrived(FrameIndex frame, Instant now, bool late);

    /// Lets no frame from `frame` on be played before `time`.
    void hold(FrameIndex frame, Instant time);

    /// Whether a frame's packet is here, or only later ones are, or none are.
    enum class Supply : std::uint8_t { present, hole, dry };

    /// Whether a frame may be played now.
    [[nodiscard]] bool admits(FrameIndex frame, Instant now, Supply supply);

    void played(FrameIndex frame, Instant now);

    [[nodiscard]] Instant due(FrameIndex frame) const { return start_ + frame * frame_duration; }

    /// When a frame's packet comes if nothing holds it up.
    [[nodiscard]] Instant expected(FrameIndex frame) const { return earliest() + frame * frame_duration; }

    [[nodiscard]] Instant::duration delay() const { return start_ - earliest(); }
    [[nodiscard]] Instant::duration target() const;

private:
    /// Packets that have all come late.
    struct LateRun {
        Instant began;
        Instant earliest;
    };

    [[nodiscard]] Instant earliest() const { return std::min(earliest_now_, earliest_before_); }
    void rebase(Instant arrival, Instant now);
    void follow_earliest(Instant arrival, Instant now, bool late);
    void follow_latest(Instant arrival, Instant now);
    bool is_worth_waiting_after_late(Instant now);
    void wait_for(Instant::duration delay);

    std::optional<std::chrono::milliseconds> fixed_;
    bool on_demand_;

    Instant start_;        ///< When frame 0 is due.
    bool filling_ = true;  ///< Even a demand must wait until its frame is due.
    bool heard_ = false;
    bool carries_on_ = false;  ///< The delay is known to be short of its target, and that is no reason to wait.
    Instant::duration time_to_ask_{};
    std::optional<Instant> long_stall_;  ///< When one ended that the delay has not grown to cover.

    Instant window_began_;
    Instant earliest_now_;     ///< In this window.
    Instant earliest_before_;  ///< In the one before.
    std::optional<LateRun> late_run_;

    Instant latest_;  ///< The latest arrival. It is held for a while, and then sinks.
    Instant latest_sinks_from_;
};

}  // namespace ghostnote
