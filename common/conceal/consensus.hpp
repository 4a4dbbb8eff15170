#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/conceal/excerpt.hpp"
#include "common/conceal/levels.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/fft.hpp"

namespace ghostnote {

inline constexpr std::size_t max_donors = 7;

/// One donor's part in a fill.
struct Share {
    std::size_t donor = 0;
    BandValues weights{};  ///< In each band, those of all the shares add up to 1.
};

/// Each spliced donor is one guess at what the gap held. Averaging their waveforms keeps what they agree on in phase,
/// and cancels the rest. So this averages their magnitude spectrograms too, at one time resolution, and pulls the fill
/// towards that by one step of Griffin and Lim's method. Allocates only when constructed.
class Consensus {
public:
    Consensus(int channels, int window_size);

    /// Starts a gap, which `prediction` has filled.
    void open(const Excerpt& prediction, int gap_samples);

    /// Records the guess `prediction + gains * innovation`.
    void set_guess(std::size_t donor, const Excerpt& innovation, const BandValues& gains);

    /// Changes only the gap, and leaves its edges as they are.
    void pull(std::span<const Share> shares, Excerpt& fill);

private:
    /// Where block `block` of a channel starts, in an array that holds a whole spectrogram.
    [[nodiscard]] std::size_t offset(int channel, int block) const;
    [[nodiscard]] int block_start(int block) const { return first_start_ + block * hop_; }
    void analyse(const Excerpt& sound, int channel, int block, std::span<std::complex<float>> spectrum);
    void average(std::span<const Share> shares);

    int channels_;
    int size_;
    int hop_;
    int max_blocks_;
    int blocks_ = 0;
    int first_start_ = 0;
    int gap_samples_ = 0;
    RealFft<float> fft_;
    Bands bands_;
    std::vector<float> window_;
    std::vector<float> edge_fade_;
    std::vector<std::complex<float>> prediction_;
    std::vector<std::vector<float>> guesses_;
    std::vector<float> target_;
    std::vector<float> block_;
    std::vector<float> bin_values_;
    std::vector<std::complex<float>> spectrum_;
    Excerpt change_;
};

}  // namespace ghostnote
