#pragma once

#include <complex>
#include <span>
#include <vector>

#include "tools/sound/wavelet/transform/grid.hpp"

namespace ghostnote::wavelet {

/// The amplitude and phase of each harmonic in each period of a time-warped note.
class HarmonicTracks {
public:
    /// `warped` holds at least four periods.
    HarmonicTracks(std::span<const double> warped, int period);

    /// For each whole phase of the warp, how many periods the note has run ahead of it since phase 0.
    [[nodiscard]] std::vector<double> phase_leads() const;

    /// The numbers of the harmonics that are tones, not noise, and within 30 dB of the strongest. The
    /// fundamental, which is often weak, may be 40 dB under it.
    [[nodiscard]] std::vector<int> strong_harmonics() const;

    /// The greatest number whose multiples hold nearly all of the power.
    [[nodiscard]] int dominant_spacing() const;

private:
    [[nodiscard]] double lead_gained(int row) const;

    Grid<std::complex<float>> tracks_;  ///< Row i is centred on phase i + 1. Column k is harmonic k + 1.
    std::vector<double> powers_;
    std::vector<double> coherences_;  ///< The share of each harmonic's power that repeats two periods later.
};

}  // namespace ghostnote::wavelet
