#pragma once

#include "tools/sound/wavelet/model/layout.hpp"

namespace ghostnote::wavelet {

/// A layer's `steps`. Each follows the sound that masks its tile, on one scale for every layer, pitch and rate: at a
/// trim of 0, a step holds about the energy of a millisecond of that sound. `power` is the mean square of the whole
/// note.
Grid<int> masking_steps(const Layout& layout, const Coefficients& frames, double power);

}  // namespace ghostnote::wavelet
