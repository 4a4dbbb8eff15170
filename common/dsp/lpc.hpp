#pragma once

#include <span>

// Linear prediction of any order. Nothing here allocates.
//
// The prediction-error filter is A(z) = 1 + a[0] z^-1 + ... + a[p-1] z^-p. Its direct form is the p values of `a`; its
// other form is p reflection coefficients, of which the last equals a[p-1]. 1/A(z) is stable while each of those is
// inside (-1, 1).
namespace ghostnote {

/// lags[k] = the sum of signal[n] * signal[n + k]. Takes time in proportion to the product of the two sizes.
void autocorrelate(std::span<const float> signal, std::span<double> lags);

/// Fits a filter to p + 1 `lags` by the Levinson-Durbin recursion, and returns the energy of the prediction error.
/// The filter is always stable: from the order at which the lags are singular, the reflection coefficients are 0.
double levinson(std::span<const double> lags, std::span<double> reflection, std::span<double> direct);

void reflection_to_direct(std::span<const double> reflection, std::span<double> direct);

// The filters are lattices, and work in place. `state` has one value for each coefficient, starts as zeros, and carries
// the filter from one block to the next.

/// Applies A(z), which turns a sound into its residual.
void analysis_filter(std::span<const double> reflection, std::span<double> state, std::span<double> signal);

/// Applies 1/A(z), which undoes `analysis_filter`.
void synthesis_filter(std::span<const double> reflection, std::span<double> state, std::span<double> signal);

/// Where a frequency, in radians a sample, lies on a warped axis that also runs from 0 to pi. `warp` is inside (-1, 1);
/// a positive one stretches the low frequencies, and its negative undoes it.
double warp_frequency(double radians, double warp);

/// Applies 1/A(z) with every delay replaced by an all-pass section (warped linear prediction). Its response at
/// a frequency is that of `synthesis_filter` at `warp_frequency` of it, so it is stable whenever that is.
void warped_synthesis_filter(std::span<const double> reflection, double warp, std::span<double> state,
                             std::span<double> signal);

}  // namespace ghostnote
