#pragma once

#include <cstddef>
#include <cstdint>

#include "common/base/audio.hpp"
#include "common/measure/damage.hpp"

// Synthetic notes, and the measures that the wavelet tests and benchmark share.
namespace ghostnote::testing {

struct NoteRecipe {
    double hz = 440;
    double seconds = 1;
    int rate = 44'100;
    double vibrato_cents = 20;  ///< Either way, at 5.5 Hz.
    int first_harmonic = 1;
    int last_harmonic = 40;  ///< Or the last that fits the rate. Harmonic k has an amplitude of 0.2 / k.
    double stiffness = 0;    ///< A string's, which stretches harmonic k by sqrt(1 + stiffness * k^2).
    float noise = 0.001F;    ///< The RMS of white noise.
    double fade_seconds = 0.02;
    std::uint64_t seed = 1;
};

Audio synthetic_note(const NoteRecipe& recipe);

/// Resamples a mono sound as if its rate were `from_rate`.
Audio resampled(const Audio& sound, int from_rate, int to_rate);

/// The same recording at `factor` times the speed and the pitch.
Audio transposed(const Audio& sound, double factor);

/// `measure_damage` for mono sounds of any rate.
Damage note_damage(const Audio& original, const Audio& copy);

/// The mean power density in dB between two frequencies, in the middle half of a sound, resolved to `resolution_hz`.
double density_db(const Audio& sound, double from_hz, double to_hz, double resolution_hz);

/// How far the copy's level is from the original's in the middle 30% of each gap between the first 30 harmonics, up to
/// 10 kHz: the mean of the absolute differences in dB.
double gap_error_db(const Audio& original, const Audio& copy, double pitch_hz);

/// The sound through `opusenc`, whose packets get at least `bytes` and whose container is free.
Audio through_opus(const Audio& sound, std::size_t bytes);

}  // namespace ghostnote::testing
