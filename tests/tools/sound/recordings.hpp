#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "tools/sound/recording.hpp"

namespace ghostnote::testing {

inline constexpr SampleIndex second = sample_rate;

inline Recording recording_of(const Audio& audio) {
    MemorySource source(audio);
    return {"take", source, audio.rate};
}

inline Audio audio_of(const Recording& recording) {
    return {recording.rate(), recording.channels(), recording.read({0, recording.length()})};
}

inline std::span<float> part(Audio& audio, Stretch stretch) {
    return std::span(audio.interleaved).subspan(stretch.start * audio.channels, stretch.length() * audio.channels);
}

inline Audio silenced(Audio audio, Stretch gap) {
    std::ranges::fill(part(audio, gap), 0.0F);
    return audio;
}

}  // namespace ghostnote::testing
