#pragma once

#include <optional>

#include "proto/rtp/time.hpp"

// The two decisions of playout. Each is updated once a frame, and touches no samples.
namespace ghostnote {

/// Finds how fast a sound card's clock runs against the system's, from the lead of the sound that is written for it.
/// The network plays no part in that, so its jitter cannot be taken for drift. A step of 2,000 ppm moves the lead by
/// about 10 ms, and is learnt in a minute.
class DriftEstimator {
public:
    /// The 2,000 ppm that a card may be off, and some more to win back the lead that was lost in learning that.
    static constexpr double max_drift = 0.0025;

    /// Takes what `SampleRing` says. When sound has just started, or the card has stalled, the lead may be more than is
    /// needed. That is no drift: it is returned, and the caller should wait so much longer for its next frame.
    Seconds update(std::optional<Seconds> lead, Seconds safe_lead);

    /// The card takes 1 + drift samples for each that it should.
    [[nodiscard]] double drift() const { return drift_; }

private:
    std::optional<Seconds> wanted_lead_;
    double shortfall_seconds_ = 0;  ///< Smoothed.
    double integral_ = 0;
    double drift_ = 0;
};

/// Chooses how much faster or slower than real time to play, to bring the network buffer to its target.
class TempoControl {
public:
    /// 3.5 cents of pitch.
    static constexpr double max_change = 0.002;

    /// So close to the target, the music keeps its own tempo.
    static constexpr Seconds tolerance{0.010};

    /// `excess` is the buffer's delay less its target.
    void update(Seconds excess);

    [[nodiscard]] double speed() const { return 1 + change_; }

private:
    double change_ = 0;
};

}  // namespace ghostnote
