#pragma once

#include <span>
#include <vector>

#include "client/playout/audio_output.hpp"
#include "common/codec/opus.hpp"
#include "server/analysis/analyse.hpp"
#include "tools/lab/compose/compose.hpp"

// Tracks to stream, and what should come out of them.
namespace ghostnote::testing {

inline Track track_of(const Audio& audio, const AnalysisSettings& settings = {}) {
    MemorySource source(audio);
    return analyse(source, "A title", settings);
}

inline Track music_track(double seconds, std::uint64_t seed = 1) {
    return track_of(compose(seconds, seed));
}

/// What libopus alone makes of the packets, trimmed to the input.
inline std::vector<float> plain_decode(const Track& track) {
    const int channels = track.facts.channels;
    Decoder decoder(channels);
    std::vector<float> sound(track.packets.size() * frame_samples * channels);
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        const auto out = std::span(sound).subspan(frame * frame_samples * channels, frame_samples * channels);
        if (!decoder.decode(track.packets[frame], out)) {
            return {};
        }
    }
    sound.erase(sound.begin(), sound.begin() + track.facts.pre_skip * channels);
    sound.resize(track.facts.samples * channels);
    return sound;
}

inline SampleSink append_to(std::vector<float>& sound) {
    return [&sound](std::span<const float> samples) { sound.insert(sound.end(), samples.begin(), samples.end()); };
}

}  // namespace ghostnote::testing
