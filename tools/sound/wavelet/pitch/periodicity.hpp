#pragma once

#include <complex>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"

namespace ghostnote::wavelet {

/// A lag at which a block of sound is like itself.
struct Repeat {
    double lag = 0;      ///< In samples.
    double clarity = 0;  ///< 1 if it repeats exactly, and near 0 for noise.
};

/// Finds the peaks of the normalised square difference function (McLeod and Wyvill), between samples too.
class PeriodicityMeter {
public:
    explicit PeriodicityMeter(int block_size);

    /// The highest peak of each positive lobe after the first, by rising lag, up to half of the block.
    std::vector<Repeat> repeats(std::span<const float> block);

private:
    void correlate(std::span<const float> block);

    RealFft<float> fft_;
    RealFft<float> fine_fft_;
    std::vector<float> centred_;
    std::vector<std::complex<float>> spectrum_;
    std::vector<float> likeness_;
};

}  // namespace ghostnote::wavelet
