#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/dsp/bands.hpp"

namespace ghostnote {

/// How far a copy is from its original, as two perceptual distances. Both are 0 for an exact copy.
struct Damage {
    /// Mean squared dB error of masked ERB-band levels, at 11 ms and 43 ms: holes, missing or doubled beats, wrong
    /// timbre.
    double envelope = 0;
    /// Log noise-to-mask ratio of the magnitude spectrum at 43 ms: clicks, broken partials, noise in place of tones.
    double detail = 0;
};

/// Where the two distances are made one figure, `detail` is multiplied by this, because loss adds about 30 times as
/// much to `envelope`.
inline constexpr double detail_weight = 30;

/// The spread of masking across frequency: a sound masks 10 dB less for each ERB above it, and 25 dB less for each ERB
/// below it.
class SpreadingFunction {
public:
    explicit SpreadingFunction(std::span<const double> band_centres_hz);

    /// The power that masks one band, given the power in every band.
    [[nodiscard]] float mask(std::size_t band, std::span<const float> powers) const;

private:
    std::vector<float> weights_;  ///< A row for each band: how much each band masks it.
};

/// Compares blocks of one channel, at one time resolution. Allocates only when constructed.
class MaskingModel {
public:
    /// One block of the original.
    struct MaskedSpectrum {
        std::vector<float> magnitudes;  ///< Of each bin.
        std::vector<float> powers;      ///< Of each band.
        std::vector<float> mask;        ///< The power that masks each band.
    };

    /// Blocks of 11 ms, which resolve attacks, and of 43 ms, which resolve partials.
    static MaskingModel brief() { return {512, 32}; }
    static MaskingModel sustained() { return {2048, 80}; }

    [[nodiscard]] std::size_t block_size() const { return meter_.block_size(); }

    /// Allocates the first time that it is given a `spectrum`.
    void analyse(std::span<const float> original, MaskedSpectrum& spectrum);

    /// `loudness` is the mean square of the whole piece: what lies far enough under it is not heard.
    Damage compare(const MaskedSpectrum& original, std::span<const float> copy, float loudness);

    /// The `envelope` alone, which is quicker, and needs no `MaskedSpectrum::magnitudes`.
    double compare_envelopes(const MaskedSpectrum& original, std::span<const float> copy, float loudness);

private:
    MaskingModel(std::size_t block_size, std::size_t bands);

    BandMeter meter_;
    SpreadingFunction spreading_;
    std::vector<std::size_t> used_bands_;    ///< Those that are wide enough to hold a bin.
    std::vector<std::size_t> narrow_bands_;  ///< The others, which neither mask nor count.
    std::vector<float> powers_;
    std::vector<float> differences_;
    std::vector<float> noise_;
};

/// Both are at `sample_rate`, sample-aligned and of the same shape; throws `Error` if not.
Damage measure_damage(const Audio& original, const Audio& copy);

}  // namespace ghostnote
