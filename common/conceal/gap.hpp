#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/codec/opus.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

/// What is left of a run of lost frames, seen from the one that is due now.
struct Gap {
    /// A gap is closed when the sound after it is used, and open otherwise. That sound does not help from further off
    /// than this.
    static constexpr int max_closed_frames = 2;
    static constexpr int max_frames_after = 3;

    /// An open gap is filled a little past its first frame, so that the windows on that frame see no edge.
    static constexpr int open_samples = frame_samples * 3 / 2;

    /// The decoder's de-emphasis filter rings on past the overlap, at about -50 dB and falling 1.4 dB a sample. Nobody
    /// would hear that, but prediction magnifies an error at the very edge until it ruins a low note.
    static constexpr int edge_samples = overlap_samples + 32;

    FrameIndex frame = 0;
    int frames_so_far = 0;  ///< The lost frames just before this one.
    int frames_left = 1;    ///< This one included. Means nothing unless the gap is closed.
    int frames_after = 0;   ///< The good frames that follow it and are in the history already.

    [[nodiscard]] bool closed() const { return frames_after > 0; }
    [[nodiscard]] bool is_short() const { return closed() && frames_so_far + frames_left <= max_closed_frames; }
    [[nodiscard]] SampleIndex start() const { return frame * frame_samples; }
    [[nodiscard]] int samples() const { return closed() ? frames_left * frame_samples + edge_samples : open_samples; }
    [[nodiscard]] int samples_after() const { return closed() ? frames_after * frame_samples - edge_samples : 0; }
};

/// The sound in and around a gap, a channel at a time. Positions count from the gap's start, so the past is negative.
class GapAudio {
public:
    static constexpr int first = -4 * frame_samples;
    static constexpr int end = 5 * frame_samples;

    explicit GapAudio(int channels) : channels_(channels), samples_(static_cast<std::size_t>(channels) * length) {}

    [[nodiscard]] int channels() const { return channels_; }

    [[nodiscard]] std::span<float> at(int channel, int from, int count) {
        return std::span(samples_).subspan(channel * length, length).subspan(from - first, count);
    }

    [[nodiscard]] std::span<const float> at(int channel, int from, int count) const {
        return std::span(samples_).subspan(channel * length, length).subspan(from - first, count);
    }

    void clear() { std::ranges::fill(samples_, 0.0F); }

    /// Takes the same stretch of every channel from `other`.
    void copy(const GapAudio& other, int from, int count) {
        for (int channel = 0; channel < channels_; ++channel) {
            std::ranges::copy(other.at(channel, from, count), at(channel, from, count).begin());
        }
    }

    /// Adds the same stretch of every channel of `other`, times `gain`.
    void add(const GapAudio& other, int from, int count, float gain) {
        for (int channel = 0; channel < channels_; ++channel) {
            add_scaled(at(channel, from, count), other.at(channel, from, count), gain);
        }
    }

    /// The greatest magnitude in any channel.
    [[nodiscard]] float peak(int from, int count) const {
        float greatest = 0;
        for (int channel = 0; channel < channels_; ++channel) {
            greatest = std::max(greatest, ghostnote::peak(at(channel, from, count)));
        }
        return greatest;
    }

private:
    static constexpr int length = end - first;

    int channels_;
    std::vector<float> samples_;
};

}  // namespace ghostnote
