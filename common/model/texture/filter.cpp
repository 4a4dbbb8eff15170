#include "common/model/texture/filter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr float range_floor = 1e-12F;

/// sum += a * b. Written out, because the library's product checks for infinities and so cannot be vectorised.
GHOSTNOTE_VECTORISED void add_product(std::span<std::complex<float>> sum, std::span<const std::complex<float>> a,
                                      std::span<const std::complex<float>> b) {
    auto* out = reinterpret_cast<float*>(sum.data());
    const auto* x = reinterpret_cast<const float*>(a.data());
    const auto* y = reinterpret_cast<const float*>(b.data());
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        out[2 * i] += x[2 * i] * y[2 * i] - x[2 * i + 1] * y[2 * i + 1];
        out[2 * i + 1] += x[2 * i] * y[2 * i + 1] + x[2 * i + 1] * y[2 * i];
    }
}

void scale(std::span<float> signal, float gain) {
    for (float& value : signal) {
        value *= gain;
    }
}

}  // namespace

FilterDesigner::FilterDesigner(const Framing& framing)
    : fft_(framing.fft_size()), fade_(fade_in(framing.taps / 2)), signal_(framing.fft_size()) {
    std::ranges::reverse(fade_);
}

void FilterDesigner::design(std::span<const float> powers, std::span<std::complex<float>> filter) {
    const float greatest = peak(powers);
    if (greatest == 0) {
        std::ranges::fill(filter, 0.0F);
        return;
    }
    // The causal half of the cepstrum of the power is the cepstrum of the filter of minimum phase.
    std::ranges::transform(powers, filter.begin(),
                           [greatest](float power) { return std::log(std::max(power / greatest, range_floor)); });
    const std::span<float> taps = std::span(signal_).first(signal_.size() / 2);
    fft_.inverse(filter, taps);
    taps[0] /= 2;
    fft_.forward(taps, filter);
    for (std::complex<float>& bin : filter) {
        bin = std::polar(std::exp(bin.real()), bin.imag());
    }
    fft_.inverse(filter, taps);
    multiply(taps.last(fade_.size()), taps.last(fade_.size()), fade_);
    scale(taps, std::sqrt(mean_power(powers) / energy(taps)));
    fft_.forward(taps, filter);
}

FrameMixer::FrameMixer(const Framing& framing)
    : fft_(framing.fft_size()),
      hop_(framing.hop()),
      voice_(framing.bins()),
      sum_(framing.bins()),
      frame_(framing.fft_size()),
      pending_(framing.fft_size()) {}

void FrameMixer::add(std::span<const float> excitation, std::span<const std::complex<float>> filter) {
    fft_.forward(excitation, voice_);
    add_product(sum_, voice_, filter);
}

std::span<const float> FrameMixer::advance() {
    fft_.inverse(sum_, frame_);
    std::ranges::fill(sum_, 0.0F);
    add_scaled(std::span(frame_).first(frame_.size() - hop_), std::span(pending_).subspan(hop_), 1.0F);
    pending_.swap(frame_);
    return std::span(pending_).first(hop_);
}

void FrameMixer::clear() {
    std::ranges::fill(sum_, 0.0F);
    std::ranges::fill(pending_, 0.0F);
}

void apply_filter(std::span<float> signal, std::span<const std::complex<float>> filter) {
    const std::size_t frame = filter.size() - 1;
    RealFft<float> fft(2 * frame);
    FrameFilter spectrum(filter.size());
    FrameFilter product(filter.size());
    std::vector<float> filtered(fft.size());
    std::vector<float> tail(frame);
    for (; !signal.empty(); signal = signal.subspan(frame)) {
        fft.forward(signal.first(frame), spectrum);
        std::ranges::fill(product, 0.0F);
        add_product(product, spectrum, filter);
        fft.inverse(product, filtered);
        std::ranges::transform(tail, filtered, signal.begin(), std::plus{});
        std::ranges::copy(std::span(filtered).last(frame), tail.begin());
    }
}

float mean_power(std::span<const float> powers) {
    // The first and last bins of a real spectrum are half as wide as the others.
    const double total = std::reduce(powers.begin(), powers.end(), 0.0) - (powers.front() + powers.back()) / 2;
    return static_cast<float>(total / static_cast<double>(powers.size() - 1));
}

void to_envelope(std::span<float> powers, std::span<const float> window) {
    std::ranges::transform(powers, window, powers.begin(),
                           [](float power, float weight) { return std::sqrt(power) * weight; });
    scale(powers, std::sqrt(energy(window) / energy(powers)));
}

}  // namespace ghostnote
