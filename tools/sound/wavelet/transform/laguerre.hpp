#pragma once

#include <span>
#include <vector>

#include "tools/sound/wavelet/transform/grid.hpp"

// Frequency warping. A `warp` is the paper's d, inside (-1, 1): the Laguerre transform moves each frequency to
// `warp_frequency` of it. A cut-off is a share of a channel's width, so octaves are 1/2, 1/4, 1/8 and so on.
namespace ghostnote::wavelet {

/// The first `rows` Laguerre coefficients of each column. It is orthonormal, and `-warp` undoes it.
/// Takes time in proportion to the product of the two lengths.
Coefficients laguerre_transform(const Coefficients& signal, double warp, int rows);

/// How many coefficients hold a signal of `rows` values to within -200 dB.
int laguerre_length(int rows, double warp);

/// The warp before each level of a wavelet tree that makes it split at these falling cut-offs.
std::vector<double> warps_for(std::span<const double> cutoffs);

/// Where a frequency, in radians a frame, lies after the levels with these warps have each warped and halved the rate.
double frequency_after(std::span<const double> warps, double radians);

/// The slope of `warp_frequency`. Time at this frequency is squeezed by the same factor.
double warp_slope(double radians, double warp);

}  // namespace ghostnote::wavelet
