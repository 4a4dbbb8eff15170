#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/audio.hpp"

// The model of percussion: a codebook of drum sounds, and the hits at which they are played.
namespace ghostnote {

inline constexpr int beat_samples = 2304;  ///< 48 ms
inline constexpr int beat_lpc_order = 12;
inline constexpr int default_codebook_entries = 16;
inline constexpr int max_codebook_entries = 256;

/// The 16 parameters of a drum hit (Zhu, chapter 4).
struct BeatParameters {
    std::array<float, beat_lpc_order> reflection{};  ///< The LPC filter. It is stable while each is inside (-1, 1).
    float peak_seconds = 0;                          ///< From the start of the entry to the apex of its contour.
    float energy = 0;                                ///< The sum of the squares of its samples.
    float pitch_hz = 100;                            ///< 100 to 500
    float salience = 0;                              ///< From 0 for noise to 1 for a pure pitch.

    bool operator==(const BeatParameters&) const = default;
};

using Codebook = std::vector<BeatParameters>;

/// An entry as samples, cut from the music. That is the codebook of C-UEP, the scheme before Zhu's.
struct PcmEntry {
    std::uint8_t entry = 0;
    std::array<float, beat_samples> samples{};
};

/// One stroke in the music: which entry of the codebook sounds, when, and how loud.
struct Hit {
    SampleIndex start = 0;
    std::uint8_t entry = 0;
    float gain = 1;  ///< A factor on the entry's amplitude.

    bool operator==(const Hit&) const = default;
};

/// A track's percussion. The hits are in order of time, and at least `min_hit_spacing` apart.
struct Beats {
    Codebook codebook;
    std::vector<Hit> hits;
    std::vector<SampleIndex> exemplars;  ///< The start of the hit that each entry models. The header does not say.
};

inline constexpr int min_hit_spacing = 1440;  ///< 30 ms

/// The frequency warping of an entry's LPC filter (see `warp_frequency`). It gives half of the filter's resolution to
/// the range below 4.3 kHz, where a plain filter would give it to the range below 12 kHz.
inline constexpr double beat_warp = 0.55;

/// Makes the sound of a codebook entry, with exactly the entry's energy. The same parameters always give the same
/// sound, and it is finite for any that a header can carry. Does not allocate.
void synthesise_beat(const BeatParameters& beat, std::span<float, beat_samples> out);

}  // namespace ghostnote
