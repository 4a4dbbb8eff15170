#pragma once

#include <span>
#include <vector>

#include "tools/sound/wavelet/transform/grid.hpp"

namespace ghostnote::wavelet {

/// The cut-offs of the plain wavelet transform: 1/2, 1/4 and so on.
std::vector<double> octave_cutoffs(int levels);

/// An orthonormal wavelet transform of each column of a grid, which splits at any falling cut-offs. After a
/// `CosineBank` it makes the harmonic-band wavelet transform.
///
/// N cut-offs give N + 1 subbands. Subband 0 is the finest scale, which lies midway between the harmonics, and
/// subband N is the scale band, which holds them. The filters wrap around from the last row to the first.
class WaveletTree {
public:
    /// A row of the scale band depends on the frames within this many such rows of it.
    static constexpr int reach = 9;

    WaveletTree(int frames, std::span<const double> cutoffs);

    [[nodiscard]] std::vector<Coefficients> analyse(Coefficients frames) const;
    [[nodiscard]] Coefficients synthesise(std::vector<Coefficients> subbands) const;

    [[nodiscard]] int levels() const { return static_cast<int>(warps_.size()); }
    [[nodiscard]] int rows(int subband) const { return lengths_[std::min(subband + 1, levels())]; }

    /// The frames from one row of a subband to the next. Warping makes that differ across the subband: `across` is 0 at
    /// its edge that is nearer to the harmonic, and 1 at the other.
    [[nodiscard]] double stride(int subband, double across) const;

    /// The multiplications that warping takes for each column. 0 for octaves.
    [[nodiscard]] double warping_work() const;

private:
    std::vector<double> cutoffs_;
    std::vector<double> warps_;
    std::vector<int> lengths_;  ///< Of the input of each level, and then of the scale band.
};

}  // namespace ghostnote::wavelet
