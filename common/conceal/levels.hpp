#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/conceal/excerpt.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/fft.hpp"

namespace ghostnote {

inline constexpr std::size_t level_bands = 24;
inline constexpr BandLayout level_layout{
    .count = level_bands, .lowest_hz = 80, .highest_hz = 14000, .open_ended = true};

/// A value for each of the header's bands.
using BandValues = std::array<float, level_bands>;

/// What the header says of a frame's spectrum.
struct Levels {
    BandValues db{};
    float step_db = 0;   ///< Each true level is within half of this.
    float floor_db = 0;  ///< A level this low says only that the band is no louder.

    /// How many dB a power is over a band's level, or under it if negative.
    [[nodiscard]] float excess_db(std::size_t band, float power) const {
        const float excess = power_to_db(power) - db[band];
        return db[band] <= floor_db ? std::max(excess, 0.0F) : excess;
    }
};

/// The power in each band of the first frame of a gap, over all channels: what the header's levels describe.
class LevelMeter {
public:
    /// The stretch that it reads: the spoiled samples, and a little on both sides.
    static constexpr int block = 1280;
    static constexpr int start = (spoiled_samples - block) / 2;

    LevelMeter();

    /// Never zero, so that each has a logarithm.
    BandValues measure(const Excerpt& sound);

private:
    BandMeter meter_;
};

/// Filters stretches of sound by a gain for each of the header's bands, and adds them up. Allocates only when
/// constructed.
class BandMixer {
public:
    using Spectrum = std::vector<std::complex<float>>;

    /// It works on the stretch from `start`: room for the longest gap, and for the filters to ring on both sides.
    static constexpr int block = 2560;
    static constexpr int start = -256;

    BandMixer();

    [[nodiscard]] Spectrum make_spectrum() const { return Spectrum(fft_.bins()); }
    void analyse(const Excerpt& sound, int channel, Spectrum& spectrum);

    void add(const Spectrum& spectrum, const BandValues& gains);

    /// Adds the sum to a stretch that starts where the gap does, and starts a new sum. The band filters ring past
    /// the stretch's edges, so the sum is faded there.
    void finish(std::span<float> stretch);

private:
    RealFft<float> fft_;
    Bands bands_;
    std::vector<float> gains_;
    Spectrum sum_;
    std::vector<float> samples_;
    std::vector<float> edge_fade_;
};

}  // namespace ghostnote
