#pragma once

#include <array>
#include <cstdint>

#include "common/conceal/excerpt.hpp"

namespace ghostnote {

/// The height that a frame's waveform stays under, slice by slice. Band levels cannot say when in a frame the sound
/// is; this is what keeps a note that starts or stops in a gap from being smeared across it.
struct Ceiling {
    static constexpr int slice_samples = overlap_samples;
    static constexpr int slices = spoiled_samples / slice_samples;
    static constexpr float lowest_db = -100;
    static constexpr float step_db = 2;
    static constexpr int max_height = 63;
    static constexpr float drop_db = 6;
    static constexpr int max_drop = 10;
    static constexpr int max_lean = 30;

    std::uint8_t height = 0;                   ///< In steps above `lowest_db`.
    std::array<std::uint8_t, slices> drops{};  ///< In units of `drop_db` under the height.
    std::int8_t lean = 0;  ///< Steps by which the left channel's is lower, or if negative the right's.

    [[nodiscard]] float amplitude(int channel, int slice) const;

    bool operator==(const Ceiling&) const = default;
};

/// The lowest ceiling that is level, and no lower than `peak`.
Ceiling level_ceiling(float peak);

/// The ceiling of the frame at the start of `sound`, which holds a frame on each side of it too. It drops only where
/// the sound is far quieter on one side, not between the crests of a low note.
Ceiling measure_ceiling(const Excerpt& sound);

/// Turns the spoiled samples down, smoothly, wherever they are over the ceiling.
void hold_under(const Ceiling& ceiling, Excerpt& sound);

}  // namespace ghostnote
