#include "server/analysis/pcm_part.hpp"

#include <algorithm>

#include "common/codec/opus.hpp"
#include "common/dsp/window.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {

Bytes pcm_part(const Track& track, std::size_t number) {
    constexpr FrameIndex settling_frames = 2;
    constexpr int fade_samples = 480;

    const std::size_t entry = number - first_pcm_part;
    if (number < first_pcm_part || entry >= track.exemplars.size()) {
        return {};
    }
    const SampleIndex start = track.exemplars[entry] + track.facts.pre_skip;
    const FrameIndex first = std::max<FrameIndex>(start / frame_samples - settling_frames, 0);
    Decoder decoder(1);  // It mixes stereo down.
    std::vector<float> sound;
    for (FrameIndex frame = first; frame * frame_samples < start + beat_samples; ++frame) {
        sound.resize(sound.size() + frame_samples);
        if (frame >= track.packets.size() ||
            !decoder.decode(track.packets[frame], std::span(sound).last(frame_samples))) {
            decoder.skip(std::span(sound).last(frame_samples));
        }
    }
    PcmEntry hit{.entry = static_cast<std::uint8_t>(entry)};
    std::copy_n(sound.begin() + (start - first * frame_samples), beat_samples, hit.samples.begin());
    for (int left = 0; left < fade_samples; ++left) {
        hit.samples[beat_samples - 1 - left] *= smooth_step(static_cast<float>(left) / fade_samples);
    }
    return write_pcm_entry(hit);
}

}  // namespace ghostnote
