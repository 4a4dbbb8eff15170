#include "tools/sound/extend/cepstra.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr double hop_seconds = 1024.0 / sample_rate;
constexpr std::size_t band_count = 40;
constexpr std::size_t coefficients = Cepstrum().size();
constexpr float power_floor = 1e-12F;

using BandValues = std::array<float, band_count>;

std::array<BandValues, coefficients> cosine_basis() {
    std::array<BandValues, coefficients> basis{};
    for (std::size_t k = 0; k < coefficients; ++k) {
        for (std::size_t band = 0; band < band_count; ++band) {
            basis[k][band] = static_cast<float>(std::cos(std::numbers::pi * k * (band + 0.5) / band_count));
        }
    }
    return basis;
}

/// Raw cepstra all point much the same way, and their direction depends on the gain.
void standardise(std::span<Cepstrum> frames) {
    const auto count = static_cast<double>(frames.size());
    for (std::size_t k = 0; k < coefficients; ++k) {
        double sum = 0;
        double squares = 0;
        for (const Cepstrum& frame : frames) {
            sum += frame[k];
            squares += static_cast<double>(frame[k]) * frame[k];
        }
        const double mean = sum / count;
        const double deviation = std::sqrt(std::max(squares / count - mean * mean, 1e-6));
        for (Cepstrum& frame : frames) {
            frame[k] = static_cast<float>((frame[k] - mean) / deviation);
        }
    }
    for (Cepstrum& frame : frames) {
        const float length = std::sqrt(energy(frame)) + 1e-9F;
        std::ranges::transform(frame, frame.begin(), [length](float value) { return value / length; });
    }
}

}  // namespace

Cepstra measure_cepstra(const Recording& recording, Stretch stretch, const Progress& progress) {
    Cepstra cepstra{.start = stretch.start, .hop = recording.samples_in(hop_seconds)};
    const SampleIndex block = 2 * cepstra.hop;
    const BandLayout layout{
        .count = band_count, .highest_hz = std::min(16000.0, recording.rate() / 2.0), .rate = recording.rate()};
    BandMeter meter(layout, hann_window(block), quick_fft_size(block));
    const auto basis = cosine_basis();
    BandValues bands{};
    for (SampleIndex start = stretch.start; start + block <= stretch.end; start += cepstra.hop) {
        meter.measure(recording.read_mono({start, start + block}), bands);
        cepstra.levels_db.push_back(power_to_db(std::accumulate(bands.begin(), bands.end(), power_floor)));
        std::ranges::transform(bands, bands.begin(), [](float power) { return power_to_db(power + power_floor); });
        std::ranges::transform(basis, cepstra.frames.emplace_back().begin(),
                               [&](const BandValues& cosine) { return dot(cosine, bands); });
        if (progress) {
            progress(static_cast<double>(start - stretch.start) / static_cast<double>(stretch.length()));
        }
    }
    standardise(cepstra.frames);
    return cepstra;
}

std::vector<float> novelty_score(std::span<const Cepstrum> frames, std::size_t reach) {
    // A chequerboard kernel over a matrix of dot products is the squared difference of two sums, so needs no matrix.
    std::vector<float> novelty(frames.size());
    const float weight = 0.5F / static_cast<float>(reach);
    for (std::size_t frame = reach; frame + reach <= frames.size(); ++frame) {
        Cepstrum difference{};
        for (std::size_t k = 0; k < reach; ++k) {
            add_scaled(difference, frames[frame + k], weight);
            add_scaled(difference, frames[frame - 1 - k], -weight);
        }
        novelty[frame] = energy(difference);
    }
    return novelty;
}

}  // namespace ghostnote
