#pragma once

#include <cmath>
#include <cstdint>

#include "common/model/texture/framing.hpp"

// What the codes of a `CompactTexture::EventClass` stand for, shared by its fit and its synthesis.
namespace ghostnote {

inline constexpr int compact_event_frames = 24;  ///< The longest event: a quarter of a second.
inline constexpr float compact_decay_step = 1.0F / 256;
inline constexpr float compact_spread_step_db = 0.05F;  ///< Strengths lie evenly, in dB, this far to either side.
inline constexpr double compact_rate_codes_per_octave = 20;

/// The chance that an event begins in a frame: 1 for code 0, and less from there.
inline double compact_rate(std::uint8_t code) {
    return std::exp2(-code / compact_rate_codes_per_octave);
}

inline std::uint8_t compact_rate_code(double chance) {
    return nearest_code(-std::log2(chance) * compact_rate_codes_per_octave);
}

}  // namespace ghostnote
