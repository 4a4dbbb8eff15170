#pragma once

#include <complex>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"
#include "tools/sound/wavelet/transform/grid.hpp"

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

}  // namespace ghostnote::wavelet
