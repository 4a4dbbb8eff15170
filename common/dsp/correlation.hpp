#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"

namespace ghostnote {

/// The normalised cross-correlation of two waveforms: 1 if they have the same shape, 0 if either is silent.
float correlation(std::span<const float> a, std::span<const float> b);

/// Cross-correlates waveforms at every offset at once, by FFT. Allocates only when constructed.
class CrossCorrelator {
public:
    /// `longest` is the most samples that `add` is given to search.
    explicit CrossCorrelator(std::size_t longest);

    /// Adds one pair of waveforms, such as one channel of each of two sounds, to the sum.
    void add(std::span<const float> wanted, std::span<const float> searched);

    /// The cross-spectrum of the pairs so far. The caller may weight it before `finish`.
    [[nodiscard]] std::span<std::complex<float>> spectrum() { return sum_; }

    /// Sets products[k] to the sum of wanted[n] * searched[n + k] over all pairs, and starts a new sum. Only the
    /// offsets at which `wanted` lies wholly inside `searched` are valid.
    void finish(std::span<float> products);

private:
    RealFft<float> fft_;
    std::vector<std::complex<float>> wanted_;
    std::vector<std::complex<float>> searched_;
    std::vector<std::complex<float>> sum_;
};

/// Finds, to the sample, where one waveform best fits inside a longer one. Allocates only when constructed.
class Aligner {
public:
    /// `longest` is the most samples that `align` is given to search.
    explicit Aligner(std::size_t longest);

    /// The offset into `searched` at which its `correlation` with `wanted` is greatest.
    std::size_t align(std::span<const float> wanted, std::span<const float> searched);

private:
    CrossCorrelator correlator_;
    std::vector<float> products_;
};

}  // namespace ghostnote
