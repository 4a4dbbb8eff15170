#pragma once

#include <cstddef>
#include <cstdint>

#include "common/dsp/bands.hpp"

// How a texture is cut up in time and frequency, and how its levels are stored. Stored models depend on all of it.
namespace ghostnote {

inline constexpr int min_texture_rate = 1'000;
inline constexpr int max_texture_rate = 768'000;

/// Frames last about 21 ms at any rate (1,024 samples at 44.1 and 48 kHz), and overlap by half.
struct Framing {
    /// `samples_per_second` is from `min_texture_rate` to `max_texture_rate`.
    explicit Framing(int samples_per_second, std::size_t frames_per_filter = 1);

    /// Room for a frame and for the tail of its filter.
    [[nodiscard]] std::size_t fft_size() const { return 2 * taps; }
    [[nodiscard]] std::size_t bins() const { return taps + 1; }
    [[nodiscard]] std::size_t hop() const { return frame / 2; }
    [[nodiscard]] double hops_per_second() const { return rate / static_cast<double>(hop()); }

    /// How many of the frames before one reach into its first hop.
    [[nodiscard]] int frames_of_history() const { return static_cast<int>(fft_size() / hop()) - 1; }

    /// Bands about 1.1 ERB apart that cover every frequency: 39 of them at 48 kHz.
    [[nodiscard]] BandLayout band_layout() const;

    int rate;
    std::size_t frame;
    std::size_t taps;  ///< The length of a filter.
};

/// A power in steps of `level_step_db`, from -150 dB to 41 dB. Code 0 is silence.
using LevelCode = std::uint8_t;
inline constexpr float level_step_db = 0.75F;

LevelCode level_code(double power);
float level_power(LevelCode code);

/// The nearest whole number from 0 to `most`. NaN gives 0.
std::uint8_t nearest_code(double value, std::uint8_t most = 255);

}  // namespace ghostnote
