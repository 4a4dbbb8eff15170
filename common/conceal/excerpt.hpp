#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/codec/opus.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

/// The sound in and around a gap, a channel at a time. Positions count from the gap's start, so the past is negative.
class Excerpt {
public:
    static constexpr int first = -4 * frame_samples;
    static constexpr int end = 5 * frame_samples;

    explicit Excerpt(int channels) : channels_(channels), samples_(static_cast<std::size_t>(channels) * length) {}

    [[nodiscard]] int channels() const { return channels_; }

    [[nodiscard]] std::span<float> at(int channel, int from, int count) {
        return std::span(samples_).subspan(channel * length, length).subspan(from - first, count);
    }

    [[nodiscard]] std::span<const float> at(int channel, int from, int count) const {
        return std::span(samples_).subspan(channel * length, length).subspan(from - first, count);
    }

    void clear() { std::ranges::fill(samples_, 0.0F); }

    /// Takes the same stretch of every channel from `other`.
    void copy(const Excerpt& other, int from, int count) {
        for (int channel = 0; channel < channels_; ++channel) {
            std::ranges::copy(other.at(channel, from, count), at(channel, from, count).begin());
        }
    }

    /// Adds the same stretch of every channel of `other`, times `gain`.
    void add(const Excerpt& other, int from, int count, float gain) {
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
