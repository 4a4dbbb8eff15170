#pragma once

#include <string>

#include "common/base/audio.hpp"
#include "common/base/credits.hpp"

namespace ghostnote {

inline constexpr int min_bitrate = 16'000;
inline constexpr int max_bitrate = 510'000;
inline constexpr SampleIndex max_track_samples = SampleIndex{12} * 3600 * sample_rate;

/// What a client must know to play a track, and RTP does not say.
struct TrackFacts {
    int channels = 2;
    int pre_skip = 0;         ///< Decoded samples before the input's first.
    SampleIndex samples = 0;  ///< The input's length.
    int bitrate = 0;          ///< As asked for, in bit/s: audio, header and redundancy together.
    bool plain = false;       ///< Stock Opus. The header holds nothing but these facts.
    std::string title;        ///< UTF-8, and not to be trusted.
    Credits credits;          ///< These travel in the SDP, and not in the header.

    [[nodiscard]] FrameIndex frames() const { return (pre_skip + samples + frame_samples - 1) / frame_samples; }
    [[nodiscard]] double seconds() const { return static_cast<double>(samples) / sample_rate; }

    bool operator==(const TrackFacts&) const = default;
};

}  // namespace ghostnote
