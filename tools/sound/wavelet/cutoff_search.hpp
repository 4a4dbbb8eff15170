#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "tools/sound/wavelet/grid.hpp"

namespace ghostnote::wavelet {

/// Cut-offs are stored, and so searched, as whole numbers of this part of a sideband.
inline constexpr double cutoff_unit = 1.0 / 4096;

inline double nearest_cutoff(double share) {
    return std::round(share / cutoff_unit) * cutoff_unit;
}

/// Whether the cut-offs fall from under 1 to over 0, and none needs a warp beyond `greatest_warp`.
bool are_within_reach(std::span<const double> cutoffs, double greatest_warp);

/// The spectra of a note's sidebands, for judging where to cut them.
class SidebandSpectra {
public:
    /// Each column of `frames` is a sideband. Those more than 60 dB under the strongest are left out.
    explicit SidebandSpectra(const Coefficients& frames);

    /// How far the spectra are from being flat in each subband, as the model takes them to be: the mean ratio in dB
    /// of a subband's power to that of its bins. It is the Itakura-Saito distance, and 6 dB of it cost a bit a value.
    [[nodiscard]] double misfit_db(std::span<const double> cutoffs) const;

    /// Moves one cut-off at a time from the octaves, for as long as that lessens the misfit.
    [[nodiscard]] std::vector<double> fit_cutoffs(int levels) const;

private:
    std::vector<std::vector<double>> running_powers_;  ///< For each sideband, the power under each bin's lower edge.
    double mean_bin_db_ = 0;
};

}  // namespace ghostnote::wavelet
