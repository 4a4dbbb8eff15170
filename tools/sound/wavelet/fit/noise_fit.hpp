#pragma once

#include <span>

#include "tools/sound/wavelet/model/layout.hpp"

namespace ghostnote::wavelet {

struct NoiseSettings {
    bool is_fixed = false;
    bool is_filtered = false;
    double least_power = 0;  ///< No level is set under this variance.
};

/// The noise that is like the coefficients of a subband that are not kept.
Noise fit_noise(const Layout& layout, int subband, const Coefficients& values, const Grid<int>& kept,
                const NoiseSettings& settings);

/// Replaces the levels of a note's noise subbands, in each group, with the nearest that obey the 1/f law.
void impose_law(std::span<Subband> subbands);

}  // namespace ghostnote::wavelet
