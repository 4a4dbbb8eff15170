#pragma once

#include <complex>
#include <span>
#include <vector>

#include "common/conceal/excerpt.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/fft.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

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
