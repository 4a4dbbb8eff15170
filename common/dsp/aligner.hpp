#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"

namespace ghostnote {

/// The normalised cross-correlation of two waveforms: 1 if they have the same shape, 0 if either is silent.
float correlation(std::span<const float> a, std::span<const float> b);

/// Finds, to the sample, where one waveform best fits inside a longer one.
class Aligner {
public:
    /// `longest` is the most samples that `align` is given to search.
    explicit Aligner(std::size_t longest);

    /// The offset into `searched` at which its `correlation` with `wanted` is greatest.
    std::size_t align(std::span<const float> wanted, std::span<const float> searched);

private:
    RealFft<float> fft_;
    std::vector<std::complex<float>> wanted_;
    std::vector<std::complex<float>> searched_;
    std::vector<float> products_;
};

}  // namespace ghostnote
