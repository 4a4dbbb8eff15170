#include "common/dsp/bands.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/dsp/vector.hpp"

namespace ghostnote {

double hz_to_erb(double hz) {
    return 21.4 * std::log10(1 + 0.00437 * hz);
}

double erb_to_hz(double erb) {
    return (std::pow(10, erb / 21.4) - 1) / 0.00437;
}

Bands::Bands(const BandLayout& layout, std::size_t fft_size) : bands_(layout.count) {
    const auto last = static_cast<double>(layout.count - 1);
    const double lowest = hz_to_erb(layout.lowest_hz);
    const double spacing = (hz_to_erb(layout.highest_hz) - lowest) / last;
    for (std::size_t band = 0; band < count(); ++band) {
        bands_[band].centre_hz = erb_to_hz(lowest + spacing * static_cast<double>(band));
    }

    const auto add_bin = [this, last](double index, std::size_t bin, double weight) {
        if (index < 0 || index > last || weight <= 0) {
            return;
        }
        Triangle& band = bands_[static_cast<std::size_t>(index)];
        band.first_bin = bin - band.weights.size();
        band.weights.push_back(static_cast<float>(weight));
        band.width += static_cast<float>(weight);
    };
    for (std::size_t bin = 0; bin <= fft_size / 2; ++bin) {
        const double hz = static_cast<double>(bin) * layout.rate / static_cast<double>(fft_size);
        double position = (hz_to_erb(hz) - lowest) / spacing;
        if (layout.open_ended) {
            position = std::clamp(position, 0.0, last);
        }
        const double below = std::floor(position);
        add_bin(below, bin, 1 - (position - below));
        add_bin(below + 1, bin, position - below);
    }
}

GHOSTNOTE_VECTORISED void Bands::gather(std::span<const float> bins, std::span<float> bands) const {
    for (std::size_t index = 0; index < count(); ++index) {
        const Triangle& band = bands_[index];
        const float* values = bins.data() + band.first_bin;
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t i = 0; i < band.weights.size(); ++i) {
            sum += band.weights[i] * values[i];
        }
        bands[index] = sum;
    }
}

void Bands::spread(std::span<const float> bands, std::span<float> bins) const {
    std::ranges::fill(bins, 0.0F);
    for (std::size_t index = 0; index < count(); ++index) {
        const Triangle& band = bands_[index];
        add_scaled(bins.subspan(band.first_bin, band.weights.size()), band.weights, bands[index]);
    }
}

BandMeter::BandMeter(const BandLayout& layout, std::vector<float> window, std::size_t fft_size)
    : bands_(layout, fft_size),
      window_(std::move(window)),
      fft_(fft_size),
      windowed_(window_.size()),
      spectrum_(fft_.bins()),
      powers_(fft_.bins()) {
    const float scale = std::sqrt(2 / (energy(window_) * static_cast<float>(fft_size)));
    for (float& weight : window_) {
        weight *= scale;
    }
}

void BandMeter::measure(std::span<const float> block, std::span<float> band_powers) {
    multiply(windowed_, window_, block);
    fft_.forward(windowed_, spectrum_);
    power_of(powers_, spectrum_);
    bands_.gather(powers_, band_powers);
}

BandMixer::BandMixer(const BandLayout& layout, std::size_t fft_size)
    : fft_(fft_size), bands_(layout, fft_size), bin_gains_(fft_.bins()), sum_(fft_.bins()), samples_(fft_size) {}

void BandMixer::add(const Spectrum& spectrum, std::span<const float> band_gains) {
    bands_.spread(band_gains, bin_gains_);
    add_scaled(sum_, spectrum, bin_gains_);
}

std::span<float> BandMixer::finish() {
    fft_.inverse(sum_, samples_);
    std::ranges::fill(sum_, 0.0F);
    return samples_;
}

}  // namespace ghostnote
