#include "common/conceal/consensus.hpp"

#include <algorithm>
#include <cmath>

#include "common/conceal/gap.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr int overlap = 3;
constexpr float overlap_gain = overlap * 3.0F / 8;  // what the squares of Hann windows add up to

int blocks_over(int samples, int window_size) {
    return (samples + window_size / 2) / (window_size / overlap);
}

/// magnitudes = |base + gains * spectrum|
GHOSTNOTE_VECTORISED void magnitude_of_sum(std::span<float> magnitudes, const std::complex<float>* base,
                                           const float* gains, const std::complex<float>* spectrum) {
#pragma omp simd
    for (std::size_t bin = 0; bin < magnitudes.size(); ++bin) {
        const float real = base[bin].real() + gains[bin] * spectrum[bin].real();
        const float imaginary = base[bin].imag() + gains[bin] * spectrum[bin].imag();
        magnitudes[bin] = std::sqrt(real * real + imaginary * imaginary);
    }
}

/// sum += a * b
GHOSTNOTE_VECTORISED void add_product(std::span<float> sum, const float* a, const float* b) {
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += a[i] * b[i];
    }
}

/// Replaces each bin with the change, times `scale`, that would give it the wanted magnitude and keep its phase.
GHOSTNOTE_VECTORISED void change_towards(std::span<std::complex<float>> spectrum, const float* magnitudes,
                                         float scale) {
    auto* parts = reinterpret_cast<float*>(spectrum.data());
#pragma omp simd
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
        const float power = parts[2 * bin] * parts[2 * bin] + parts[2 * bin + 1] * parts[2 * bin + 1];
        const float factor = scale * (magnitudes[bin] / std::sqrt(power + 1e-20F) - 1);
        parts[2 * bin] *= factor;
        parts[2 * bin + 1] *= factor;
    }
}

}  // namespace

Consensus::Consensus(int channels, int window_size)
    : channels_(channels),
      size_(window_size),
      hop_(window_size / overlap),
      max_blocks_(blocks_over(Gap::open_samples, window_size)),
      fft_(window_size),
      bands_(level_layout, window_size),
      window_(hann_window(window_size)),
      edge_fade_(fade_in(overlap_samples)),
      prediction_(offset(channels, 0)),
      guesses_(max_donors, std::vector<float>(prediction_.size())),
      target_(prediction_.size()),
      block_(window_size),
      bin_values_(fft_.bins()),
      spectrum_(fft_.bins()),
      change_(channels) {}

std::size_t Consensus::offset(int channel, int block) const {
    return static_cast<std::size_t>(channel * max_blocks_ + block) * fft_.bins();
}

void Consensus::analyse(const Excerpt& sound, int channel, int block, std::span<std::complex<float>> spectrum) {
    multiply(block_, window_, sound.at(channel, block_start(block), size_));
    fft_.forward(block_, spectrum);
}

void Consensus::open(const Excerpt& prediction, int gap_samples) {
    // Only the first frame of the fill will be played, so the blocks need not cover a longer gap to its end.
    const int covered = std::min(gap_samples, Gap::open_samples);
    gap_samples_ = gap_samples;
    blocks_ = blocks_over(covered, size_);
    first_start_ = (covered - size_ - (blocks_ - 1) * hop_) / 2;
    for (int channel = 0; channel < channels_; ++channel) {
        for (int block = 0; block < blocks_; ++block) {
            analyse(prediction, channel, block, std::span(prediction_).subspan(offset(channel, block), fft_.bins()));
        }
    }
}

void Consensus::set_guess(std::size_t donor, const Excerpt& innovation, const BandValues& gains) {
    bands_.spread(gains, bin_values_);
    for (int channel = 0; channel < channels_; ++channel) {
        for (int block = 0; block < blocks_; ++block) {
            const std::size_t at = offset(channel, block);
            analyse(innovation, channel, block, spectrum_);
            magnitude_of_sum(std::span(guesses_[donor]).subspan(at, fft_.bins()), &prediction_[at], bin_values_.data(),
                             spectrum_.data());
        }
    }
}

void Consensus::average(std::span<const Share> shares) {
    std::ranges::fill(target_, 0.0F);
    for (const Share& share : shares) {
        bands_.spread(share.weights, bin_values_);
        for (int channel = 0; channel < channels_; ++channel) {
            for (int block = 0; block < blocks_; ++block) {
                const std::size_t at = offset(channel, block);
                add_product(std::span(target_).subspan(at, fft_.bins()), bin_values_.data(),
                            &guesses_[share.donor][at]);
            }
        }
    }
}

void Consensus::pull(std::span<const Share> shares, Excerpt& fill) {
    average(shares);
    change_.clear();
    for (int channel = 0; channel < channels_; ++channel) {
        for (int block = 0; block < blocks_; ++block) {
            analyse(fill, channel, block, spectrum_);
            change_towards(spectrum_, &target_[offset(channel, block)], 1 / overlap_gain);
            fft_.inverse(spectrum_, block_);
            add_product(change_.at(channel, block_start(block), size_), block_.data(), window_.data());
        }
        fade_edges(change_.at(channel, 0, gap_samples_), edge_fade_);
    }
    fill.add(change_, 0, gap_samples_, 1);
}

}  // namespace ghostnote
