#pragma once

#include "common/conceal/excerpt.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

/// The lowest ceiling that is level, an even number of dB, and no lower than `peak`.
Ceiling level_ceiling(float peak);

/// The ceiling of the frame at the start of `sound`, which holds a frame on each side of it too. It drops only where
/// the sound is far quieter on one side, not between the crests of a low note.
Ceiling measure_ceiling(const Excerpt& sound);

/// Turns the spoiled samples down, smoothly, wherever they are over the ceiling.
void hold_under(const Ceiling& ceiling, Excerpt& sound);

}  // namespace ghostnote
