#pragma once

#include <span>
#include <vector>

namespace ghostnote::wavelet {

/// A map from a note's phase, in periods, to its time, in samples: a uniform cubic B-spline. Resampling along it gives
/// every period the same whole number of samples, whatever the pitch does.
struct TimeWarp {
    static constexpr int knot_units = 16;  ///< To a sample.
    static constexpr int min_period = 4;
    static constexpr int reach = 32;  ///< Resampling reads this many samples on each side of an instant.

    int period = 0;  ///< After warping. No period of the note is longer, so nothing is lost.
    int periods = 0;
    int periods_per_knot = 1;
    std::vector<int> knots;  ///< Knot j is at phase (j - 1) * `periods_per_knot`.

    [[nodiscard]] int knot_count() const;

    /// For a phase from 0 to `periods`.
    [[nodiscard]] double time_at(double phase) const;

    /// In the note's own samples.
    [[nodiscard]] double mean_period() const { return (time_at(periods) - time_at(0)) / periods; }

    bool operator==(const TimeWarp&) const = default;
};

/// The smooth warp that passes closest to `marks`, which are the times of whole phases from 0 up, at least two.
TimeWarp fit_time_warp(std::span<const double> marks, int periods_per_knot);

/// The `periods * period` samples of the warped note.
std::vector<double> warp_time(const TimeWarp& warp, std::span<const float> sound);

/// Undoes `warp_time` to within -60 dB, up to 90% of the Nyquist frequency. Phase 0 is at `warped[origin]`, and
/// `sound` starts at time `start`; it must lie between the warp's ends.
void unwarp_time(const TimeWarp& warp, std::span<const double> warped, int origin, int start, std::span<float> sound);

}  // namespace ghostnote::wavelet
