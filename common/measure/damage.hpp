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

/// Compares blocks of one channel, at one time resolution. Allocates only when constructed.
class MaskingModel {
public:
    /// One block of the original, as heard.
    struct Impression {
        std::vector<float> magnitudes;
        std::vector<float> powers;
        std::vector<float> mask;
    };

    static MaskingModel brief() { return {512, 32}; }
    static MaskingModel sustained() { return {2048, 80}; }

    [[nodiscard]] std::size_t block_size() const { return meter_.block_size(); }

    /// Allocates the first time that it is given an `impression`.
    void listen(std::span<const float> original, Impression& impression);

    /// `loudness` is the mean square of the whole piece: what lies far enough under it is not heard.
    Damage compare(const Impression& original, std::span<const float> copy, float loudness);

    /// The `envelope` alone, which is quicker, and needs no `Impression::magnitudes`.
    double compare_envelopes(const Impression& original, std::span<const float> copy, float loudness);

private:
    MaskingModel(std::size_t block_size, std::size_t bands);

    BandMeter meter_;
    std::vector<std::size_t> audible_;  ///< The bands that are wide enough to hold a bin.
    std::vector<float> spread_;         ///< A row for each band: how much each other band masks it.
    std::vector<float> powers_;
    std::vector<float> differences_;
    std::vector<float> noise_;
};

/// Both are at `sample_rate`, sample-aligned and of the same shape; throws `Error` if not.
Damage measure_damage(const Audio& original, const Audio& copy);

}  // namespace ghostnote
