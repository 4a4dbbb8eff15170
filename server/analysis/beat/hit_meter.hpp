#pragma once

#include <array>
#include <complex>
#include <span>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/dsp/fft.hpp"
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

/// A hit as a codebook entry, rounded as a client will have it.
struct ModelledHit {
    BeatParameters entry;
    float loudness = 0;  ///< That of the sound which a client makes of it.

    /// The gain that makes the entry as loud as a hit. So it also takes up the model's own error in level.
    [[nodiscard]] float gain_for(const HitMeasures& hit) const;
};

/// Each band's share of the loudness, the peak time and the salience. Hits that sound alike lie close together.
/// Strength is left out: each hit has its own gain.
using HitFeatures = std::array<float, hit_band_layout.count + 2>;
HitFeatures features_of(const HitMeasures& hit);

/// Measures hits, and reduces them to codebook entries. Allocates only when constructed.
class HitMeter {
public:
    HitMeter();

    /// Measures the `beat_samples` that follow an onset, less the sound before it.
    [[nodiscard]] HitMeasures measure(const Onset& onset);

    [[nodiscard]] ModelledHit model(const HitMeasures& hit);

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
