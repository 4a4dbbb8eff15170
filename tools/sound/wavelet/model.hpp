#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "tools/sound/wavelet/grid.hpp"
#include "tools/sound/wavelet/time_warp.hpp"

// A pitched note as harmonic-band wavelets (Polotti and Evangelista), all in whole numbers, just as its file has it.
// layout.hpp gives the size of each grid, and says what groups, zones, regions and segments are.
namespace ghostnote::wavelet {

inline constexpr int min_note_rate = 1'000;
inline constexpr int max_note_rate = 768'000;

/// 190 s at 44.1 kHz, and 43 s at 192 kHz.
inline constexpr int max_note_samples = 1 << 23;
inline constexpr int max_period = 1 << 16;
inline constexpr int max_levels = 8;
inline constexpr int max_coarseness = 6;
inline constexpr double max_warp = 0.5;

/// The greatest magnitude of a kept coefficient, of a step or a level, and of a gain. No sample can overflow with them.
inline constexpr int max_kept = 1 << 20;
inline constexpr int max_decibel_code = 140;
inline constexpr int max_gain = 40;

inline constexpr int min_trim = -320;
inline constexpr int max_trim = 320;

inline constexpr int noise_filter_order = 2;
inline constexpr int max_reflection_code = 3;
inline constexpr double reflection_unit = 0.25;

/// How the noise sidebands are described.
enum class NoiseModel : std::uint8_t {
    law,       ///< The 1/f law: a level and a slope for each sideband.
    energies,  ///< A level for each subband of each sideband.
    filtered,  ///< Those, and an autoregressive filter for each.
};

/// The noise that stands in for the coefficients of one subband that are not kept.
struct Noise {
    Grid<int> levels;   ///< One row, by group.
    Grid<int> gains;    ///< By gain segment and region. No rows if the noise is fixed.
    Grid<int> filters;  ///< Reflection coefficients, by order and group. No rows if the noise is white.

    bool operator==(const Noise&) const = default;
};

/// Levels are standard deviations, 1.5 dB apart, and gains are 3 dB apart.
inline double level_amplitude(int level) {
    return std::exp2(level / 4.0);
}

inline double gain_amplitude(int gain) {
    return std::exp2(gain / 2.0);
}

/// The levels of the next subband under the 1/f law, by which they change evenly from octave to octave.
inline Grid<int> continue_law(const Grid<int>& first, Grid<int> second) {
    for (int group = 0; group < second.columns(); ++group) {
        second(0, group) = std::clamp(2 * second(0, group) - first(0, group), -max_decibel_code, max_decibel_code);
    }
    return second;
}

/// The quantiser's step: a layer's steps are 3 dB apart, and a subband's trim moves them all by 0.19 dB at a time.
inline double step_size(int step, int trim) {
    return std::exp2(step / 2.0 + trim / 32.0);
}

struct Subband {
    int trim = 0;
    Grid<int> kept;  ///< The coefficients, in steps. Noise takes the place of each 0.
    Noise noise;

    bool operator==(const Subband&) const = default;
};

/// One transform's worth of sound.
struct Layer {
    Grid<int> steps;  ///< By step segment and zone. They follow what the sound masks.
    std::vector<Subband> subbands;

    bool operator==(const Layer&) const = default;
};

/// Sound before or after the steady part. It is kept as a waveform: short frames of the cosine bank, with no wavelets.
struct Transient {
    int start = 0;
    int samples = 0;
    Layer layer;

    bool operator==(const Transient&) const = default;
};

/// What comes before the attack, the attack, the release, and what comes after it.
inline constexpr int max_transients = 4;

struct NoteModel {
    int rate = 0;
    int samples = 0;
    int coarseness = 0;  ///< Widens the tiles of the steps and the noise, for a small file.
    NoiseModel noise_model = NoiseModel::energies;
    bool noise_is_fixed = false;
    TimeWarp warp;
    std::vector<double> cutoffs;  ///< One for each level, in whole `cutoff_unit`s.
    Layer steady;
    std::vector<Transient> transients;  ///< In order, and not overlapping.

    [[nodiscard]] int levels() const { return static_cast<int>(cutoffs.size()); }
    [[nodiscard]] double pitch_hz() const { return rate / warp.mean_period(); }

    bool operator==(const NoteModel&) const = default;
};

}  // namespace ghostnote::wavelet
