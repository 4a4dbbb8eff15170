#pragma once

#include <cmath>
#include <span>

#include "common/dsp/vector.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"
#include "tools/sound/wavelet/encode.hpp"
#include "tools/sound/wavelet/model_file.hpp"
#include "tools/sound/wavelet/render.hpp"

namespace ghostnote::wavelet {

inline constexpr Parts only_noise{.transients = false, .harmonics = false};

inline NoteModel model_of(const Audio& note, const EncodeSettings& settings = {}) {
    return read_note_model(encode_note({note, "note"}, settings), "model");
}

inline std::span<const float> during(const Audio& sound, double from_seconds, double to_seconds) {
    return std::span(sound.interleaved)
        .subspan(std::lround(from_seconds * sound.rate), std::lround((to_seconds - from_seconds) * sound.rate));
}

/// Adds a band of noise, as many tones of random phase.
inline void add_hiss(Audio& sound, double from_hz, double to_hz, float rms) {
    constexpr int tones = 60;
    for (int tone = 0; tone < tones; ++tone) {
        const Audio one = testing::synthetic_note({.hz = std::lerp(from_hz, to_hz, (tone + 0.5) / tones),
                                                   .seconds = (static_cast<double>(sound.samples()) + 0.5) / sound.rate,
                                                   .rate = sound.rate,
                                                   .vibrato_cents = 0,
                                                   .last_harmonic = 1,
                                                   .noise = 0,
                                                   .seed = tone + 10U});
        add_scaled(sound.interleaved, one.interleaved, 5 * rms * std::sqrt(2.0F / tones));
    }
}

}  // namespace ghostnote::wavelet
