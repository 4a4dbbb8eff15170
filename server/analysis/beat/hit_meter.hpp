#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/model/beat.hpp"
#include "server/analysis/beat/onsets.hpp"

namespace ghostnote {

inline constexpr BandLayout hit_band_layout{.count = 24, .highest_hz = 20000, .open_ended = true};

/// A sound's energy in each band of `hit_band_layout`.
using HitSpectrum = std::array<float, hit_band_layout.count>;

/// All that is kept of a hit: what it adds to the music that was already sounding.
struct HitMeasures {
    HitSpectrum spectrum{};
    float peak_seconds = 0;
    float pitch_hz = 100;
    float salience = 0;
};

/// Measures hits, and reduces them to codebook entries. Allocates only when constructed.
class HitMeter {
public:
    HitMeter();

    /// Measures the `beat_samples` that follow an onset, less the sound before it.
    [[nodiscard]] HitMeasures measure(const Onset& onset);

    /// The spectrum of a sound on its own, on the scale of `measure`.
    [[nodiscard]] HitSpectrum spectrum_of(std::span<const float, beat_samples> sound);

    /// The hit's 16 parameters, not yet quantised.
    [[nodiscard]] BeatParameters model(const HitMeasures& hit) const;

private:
    HitSpectrum measure_bands(std::span<const float> block);
    void measure_pitch(HitMeasures& hit);

    BandMeter meter_;
    RealFft<float> fft_;
    std::vector<float> block_;
    std::vector<float> bins_;
    std::vector<float> whitening_;
    std::vector<std::complex<float>> residual_;
};

}  // namespace ghostnote
