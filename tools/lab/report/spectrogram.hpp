#pragma once

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"

namespace ghostnote {

/// How far up a spectrogram a frequency lies, from 0 to 1. The scale is ERB, up to 20 kHz.
double spectrogram_height_of(double hz);

/// A PNG picture of a sound's levels, in mono, against `loudness`, a mean square. Pictures with the same `loudness` can
/// be compared.
Bytes draw_spectrogram(const Audio& audio, float loudness);

}  // namespace ghostnote
