#include "tools/sound/wavelet/pitch/harmonics.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "common/dsp/fft.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr double least_coherence = 0.5;

/// Harmonics that are clearer than this count alike, so that the weak, high ones are kept in their bands too.
constexpr double greatest_coherence = 0.98;

/// A Hann window of two periods has its zeros on the other harmonics.
Grid<std::complex<float>> track_harmonics(std::span<const double> warped, int period) {
    Grid<std::complex<float>> tracks(static_cast<int>(warped.size()) / period - 1, (period - 1) / 2);
    RealFft<float> fft(2 * static_cast<std::size_t>(period));
    const std::vector<float> window = hann_window(fft.size());
    std::vector<float> block(fft.size());
    std::vector<std::complex<float>> spectrum(fft.bins());
    for (int row = 0; row < tracks.rows(); ++row) {
        for (std::size_t i = 0; i < block.size(); ++i) {
            block[i] = window[i] * static_cast<float>(warped[row * period + i]);
        }
        fft.forward(block, spectrum);
        for (int column = 0; column < tracks.columns(); ++column) {
            tracks(row, column) = spectrum[2 * column + 2];
        }
    }
    return tracks;
}

std::complex<double> turn_between(std::complex<double> earlier, std::complex<double> later) {
    return later * std::conj(earlier);
}

}  // namespace

HarmonicTracks::HarmonicTracks(std::span<const double> warped, int period) : tracks_(track_harmonics(warped, period)) {
    const int pairs = tracks_.rows() - 2;
    for (int column = 0; column < tracks_.columns(); ++column) {
        double power = 1e-30;
        std::complex<double> repeated;
        for (int row = 0; row < pairs; ++row) {
            power += (std::norm(tracks_(row, column)) + std::norm(tracks_(row + 2, column))) / 2;
            repeated += turn_between(tracks_(row, column), tracks_(row + 2, column));
        }
        powers_.push_back(power / pairs);
        coherences_.push_back(std::abs(repeated) / power);
    }
}

double HarmonicTracks::lead_gained(int row) const {
    // A lead of x periods turns harmonic k by 2 pi k x. Each counts by its signal-to-noise ratio at this moment.
    double sum = 0;
    double total_weight = 1e-30;
    for (int column = 0; column < tracks_.columns(); ++column) {
        if (const double coherence = std::min(coherences_[column], greatest_coherence); coherence > least_coherence) {
            const std::complex<double> turn = turn_between(tracks_(row, column), tracks_(row + 1, column));
            const double strength = std::sqrt(std::norm(turn)) / powers_[column];
            const double weight = strength * (coherence - least_coherence) / (1 - coherence);
            const double harmonic = column + 1;
            sum += weight * harmonic * std::arg(turn);
            total_weight += weight * harmonic * harmonic;
        }
    }
    return sum / (2 * std::numbers::pi * total_weight);
}

std::vector<double> HarmonicTracks::phase_leads() const {
    std::vector<double> leads{0};
    for (int phase = 0; phase <= tracks_.rows(); ++phase) {
        leads.push_back(leads.back() + lead_gained(std::clamp(phase - 1, 0, tracks_.rows() - 2)));
    }
    return leads;
}

std::vector<int> HarmonicTracks::strong_harmonics() const {
    const double least_power = 1e-3 * std::ranges::max(powers_);
    std::vector<int> numbers;
    for (int column = 0; column < tracks_.columns(); ++column) {
        if (powers_[column] > least_power * (column == 0 ? 0.1 : 1) && coherences_[column] > least_coherence) {
            numbers.push_back(column + 1);
        }
    }
    return numbers;
}

int HarmonicTracks::dominant_spacing() const {
    const double least_power = 0.85 * std::reduce(powers_.begin(), powers_.end());
    for (int spacing = tracks_.columns(); spacing > 1; --spacing) {
        double power = 0;
        for (int harmonic = spacing; harmonic <= tracks_.columns(); harmonic += spacing) {
            power += powers_[harmonic - 1];
        }
        if (power >= least_power) {
            return spacing;
        }
    }
    return 1;
}

}  // namespace ghostnote::wavelet
