#pragma once

#include <vector>

#include "common/base/random.hpp"

// Single notes for the composer: mono, at `sample_rate`, peaking near 1, and starting and ending at silence.
namespace ghostnote::instruments {

using Note = std::vector<float>;

// No two strokes are alike.
Note kick(Random& random);
Note snare(Random& random);
Note cymbal(double decay_seconds, Random& random);

// `key` is a MIDI note number, and the note is let go after `seconds`.
Note bass(int key, double seconds);
Note electric_piano(int key, double seconds);
Note bell(int key, double seconds);

}  // namespace ghostnote::instruments
