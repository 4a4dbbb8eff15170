#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/conceal/method.hpp"
#include "server/analysis/track.hpp"

// Plays a track through the repairing decoder alone, with no network. Everything here is in stream time.
namespace ghostnote::testing {

using Losses = std::function<bool(FrameIndex)>;

/// Loses `count` frames from `first`.
Losses gap_of(FrameIndex first, int count);

struct Listening {
    Method method = Method::automatic;
    FrameIndex first_frame = 0;   ///< Where the listener joins.
    FrameIndex header_frame = 0;  ///< When the header arrives.
    Effort effort;
};

struct Playback {
    std::vector<std::vector<float>> channels;
    std::vector<Source> sources;

    [[nodiscard]] std::span<const float> frames(FrameIndex first, int count, int channel = 0) const {
        return std::span(channels[channel]).subspan(first * frame_samples, std::size_t{frame_samples} * count);
    }

    [[nodiscard]] Audio audio() const;
};

Playback play(const Track& track, const Losses& lost, const Listening& listening = {});

inline Playback play_clean(const Track& track) {
    return play(track, gap_of(0, 0));
}

/// A track of one channel, or of two.
Track track_from(const std::vector<float>& left, const std::vector<float>& right = {});

}  // namespace ghostnote::testing
