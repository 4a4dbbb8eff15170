#pragma once

#include <algorithm>
#include <complex>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"
#include "tools/sound/wavelet/grid.hpp"

// The harmonic-band wavelet transform: a cosine bank with one frame for each period of the note, and then a wavelet
// transform of each channel, whose frequency axis may be warped.
namespace ghostnote::wavelet {

/// An orthonormal bank of P cosine-modulated filters: the MDCT with a sine window, for odd or even P.
///
///     f_p(l) = sqrt(2/P) sin(pi (l + 1/2) / 2P) cos(pi (p + 1/2) (l + (P + 1) / 2) / P),  0 <= l < 2P
///
/// A sound of period P gives the same frame over and over, with harmonic k in channels 2k - 1 and 2k alone. The window
/// must be the sine for that: its zeros fall on all the other harmonics.
class CosineBank {
public:
    explicit CosineBank(int channels);

    /// Frame i is of the 2P samples from iP, so (n + 1) P samples give n frames.
    Coefficients analyse(std::span<const double> signal);

    /// Undoes `analyse`, in the frames' own memory. The first P samples are aliased, and the last P are left out,
    /// because only one frame covers them.
    std::vector<double> synthesise(Coefficients frames);

private:
    int channels_;
    RealFft<double> fft_;  ///< Of 4P points, whose odd bins are the channels' centres.
    std::vector<double> window_;
    std::vector<std::complex<double>> phases_;
};

// Frequency warping. A `warp` is the paper's d, inside (-1, 1): the Laguerre transform moves each frequency to
// `warp_frequency` of it. A cut-off is a share of a channel's width, so octaves are 1/2, 1/4, 1/8 and so on.

/// The first `rows` Laguerre coefficients of each column. It is orthonormal, and `-warp` undoes it.
/// Takes time in proportion to the product of the two lengths.
Coefficients laguerre_transform(const Coefficients& signal, double warp, int rows);

/// How many coefficients hold a signal of `rows` values to within -200 dB.
int laguerre_length(int rows, double warp);

/// The warp before each level of a wavelet tree that makes it split at these falling cut-offs.
std::vector<double> warps_for(std::span<const double> cutoffs);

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
