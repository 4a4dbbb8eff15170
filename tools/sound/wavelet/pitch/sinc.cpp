#include "tools/sound/wavelet/pitch/sinc.hpp"

#include <cmath>
#include <numbers>

#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/transform/grid.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr int sinc_phases = 128;
constexpr int half_taps = SincReader::taps / 2;

/// A row for each fraction of a sample from 0 to 1, under a Blackman window.
Grid<float> make_sinc_kernels() {
    Grid<float> kernels(sinc_phases + 1, SincReader::taps);
    for (int phase = 0; phase <= sinc_phases; ++phase) {
        for (int tap = 0; tap < SincReader::taps; ++tap) {
            const double angle = std::numbers::pi * (tap + 1 - half_taps - static_cast<double>(phase) / sinc_phases);
            const double cosine = std::cos(angle / half_taps);
            const double window = 0.34 + cosine * (0.5 + 0.16 * cosine);
            kernels(phase, tap) = static_cast<float>(angle == 0 ? 1 : window * std::sin(angle) / angle);
        }
    }
    return kernels;
}

GHOSTNOTE_VECTORISED float apply_kernels(const float* samples, const float* below, const float* above, float share) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int tap = 0; tap < SincReader::taps; ++tap) {
        sum += samples[tap] * (below[tap] + share * (above[tap] - below[tap]));
    }
    return sum;
}

}  // namespace

float SincReader::at(double time) const {
    static const Grid<float> kernels = make_sinc_kernels();
    const double first_tap = time + half_taps + 1;
    if (first_tap < 0 || first_tap >= static_cast<double>(padded_.size() - taps)) {
        return 0;
    }
    const auto whole = static_cast<int>(first_tap);
    const double fraction = (first_tap - whole) * sinc_phases;
    const auto phase = static_cast<int>(fraction);
    return apply_kernels(&padded_[whole], &kernels(phase, 0), &kernels(phase + 1, 0),
                         static_cast<float>(fraction - phase));
}

}  // namespace ghostnote::wavelet
