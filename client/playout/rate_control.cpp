#include "client/playout/rate_control.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

constexpr double step_seconds = Seconds(frame_duration).count();

/// Of a critically damped loop, in radians a second. Slow enough that a late callback does not bend the pitch.
constexpr double loop_frequency = 0.08;
constexpr double smoothing_seconds = 2;

/// A lead that is off by this share of the safe lead has jumped. Drift moves it far less.
constexpr double jump_share = 0.6;

/// The change of tempo is that which would bring the buffer to its target in this time.
constexpr Seconds time_to_target{10};

/// One step of a one-pole low-pass filter.
void glide(double& value, double towards) {
    value += (towards - value) * step_seconds / smoothing_seconds;
}

}  // namespace

Seconds DriftEstimator::update(std::optional<Seconds> lead, Seconds safe_lead) {
    if (!lead) {
        wanted_lead_.reset();
        return {};
    }
    if (!wanted_lead_ || abs(*lead - *wanted_lead_) > jump_share * safe_lead) {
        wanted_lead_ = std::min(*lead, safe_lead);
        return *lead - *wanted_lead_;
    }
    glide(shortfall_seconds_, (*wanted_lead_ - *lead).count());
    integral_ += loop_frequency * loop_frequency * shortfall_seconds_ * step_seconds;
    integral_ = std::clamp(integral_, -max_drift, max_drift);
    drift_ = std::clamp(integral_ + 2 * loop_frequency * shortfall_seconds_, -max_drift, max_drift);
    return {};
}

void TempoControl::update(Seconds excess) {
    const Seconds beyond_tolerance = excess - std::clamp(excess, -tolerance, tolerance);
    glide(change_, std::clamp(beyond_tolerance / time_to_target, -max_change, max_change));
}

}  // namespace ghostnote
