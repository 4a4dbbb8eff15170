#include "tools/sound/wavelet/transform/cosine_bank.hpp"

#include <cmath>
#include <functional>
#include <numbers>

namespace ghostnote::wavelet {

CosineBank::CosineBank(int channels) : channels_(channels), fft_(4 * static_cast<std::size_t>(channels)) {
    constexpr double pi = std::numbers::pi;
    for (int i = 0; i < 2 * channels; ++i) {
        window_.push_back(std::sqrt(2.0 / channels) * std::sin(pi * (i + 0.5) / (2 * channels)));
    }
    for (int channel = 0; channel < channels; ++channel) {
        phases_.push_back(std::polar(1.0, pi * (channel + 0.5) * (channels + 1) / (2 * channels)));
    }
}

Coefficients CosineBank::analyse(std::span<const double> signal) {
    Coefficients frames(std::max(static_cast<int>(signal.size()) / channels_ - 1, 0), channels_);
    std::vector<double> block(window_.size());
    std::vector<std::complex<double>> spectrum(fft_.bins());
    for (int frame = 0; frame < frames.rows(); ++frame) {
        std::ranges::transform(window_, signal.subspan(frame * channels_), block.begin(), std::multiplies());
        fft_.forward(block, spectrum);
        for (int channel = 0; channel < channels_; ++channel) {
            const std::complex<double> bin = spectrum[2 * channel + 1];
            frames(frame, channel) = bin.real() * phases_[channel].real() + bin.imag() * phases_[channel].imag();
        }
    }
    return frames;
}

std::vector<double> CosineBank::synthesise(Coefficients frames) {
    std::vector<double> block(window_.size());
    std::vector<double> overlap(channels_);
    std::vector<std::complex<double>> spectrum(fft_.bins());
    for (int frame = 0; frame < frames.rows(); ++frame) {
        const std::span<double> row = frames.row(frame);
        for (int channel = 0; channel < channels_; ++channel) {
            spectrum[2 * channel + 1] = 2.0 * channels_ * row[channel] * phases_[channel];
        }
        fft_.inverse(spectrum, block);
        for (int i = 0; i < channels_; ++i) {
            row[i] = overlap[i] + window_[i] * block[i];
            overlap[i] = window_[channels_ + i] * block[channels_ + i];
        }
    }
    return std::move(frames).take_values();
}

}  // namespace ghostnote::wavelet
