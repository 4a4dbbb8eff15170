#pragma once

#include <span>

#include "common/model/beat.hpp"

// How well a track's beats were found and modelled.
namespace ghostnote::testing {

/// Pairs each hit with at most one label (in seconds, in order) within 50 ms of it.
double f_measure(std::span<const Hit> hits, std::span<const double> labels);

/// Rebuilds the 48 ms at each hit as the 48 ms before it plus its entry, and returns the mean absolute error in dB over
/// 32 ERB bands, every 5 ms. Levels are floored 50 dB under the mean power of the real sound. With an empty codebook,
/// it scores the background alone.
double rebuilding_error_db(std::span<const float> mono, const Beats& beats);

}  // namespace ghostnote::testing
