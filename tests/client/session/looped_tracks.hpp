#pragma once

#include <vector>

#include "proto/header/header.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

// Tracks that are one second over and over, and so are quick to make at any length.
namespace ghostnote::testing {

/// A track that is not plain has sections that describe nothing.
inline Track looped(const Audio& second, Seconds length, int bitrate, bool plain) {
    Encoder encoder({second.channels, plain ? bitrate : bitrate - header_bitrate, !plain});
    PacketList loop;
    const std::size_t frame_values = frame_samples * second.channels;
    for (FrameIndex frame = 0; frame < 2 * frames_per_second; ++frame) {
        loop.push_back(encoder.encode(
            std::span(second.interleaved).subspan(frame % frames_per_second * frame_values, frame_values)));
    }
    Track track{.facts = {second.channels, encoder.pre_skip(), static_cast<SampleIndex>(length.count() * sample_rate),
                          bitrate, plain, "A title"}};
    for (FrameIndex frame = 0; frame < track.facts.frames(); ++frame) {
        track.packets.push_back(
            loop[frame < frames_per_second ? frame : frames_per_second + frame % frames_per_second]);
    }
    track.header = {write_facts(track.facts)};
    if (!plain) {
        track.header.push_back(write_codebook({}));
    }
    for (std::uint32_t index = 0; track.header.size() < part_count(track.facts); ++index) {
        Section section{.index = index};
        section.frames.resize(section_frames);
        track.header.push_back(write_section(quantise(section, {60, 30})));
    }
    return track;
}

inline Track looped(const std::vector<float>& second, Seconds length, int bitrate = 32'000) {
    return looped({.interleaved = second}, length, bitrate, true);
}

/// No two frames of a second are alike, so sound that is out of place shows.
inline Track tone(Seconds length) {
    return looped(sine(sample_rate, 221), length);
}

/// Music at 96 kbit/s, whose bit rate can be lowered.
inline Track looped_music(Seconds length) {
    return looped(compose(1, 1), length, 96'000, false);
}

}  // namespace ghostnote::testing
