#include "common/conceal/overlap.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ghostnote {
namespace {

/// CELT overlaps its frames before it undoes this pre-emphasis (RFC 6716, section 4.3.7.2).
constexpr float emphasis = 0.8500061F;

void emphasise(std::span<float> sound, float previous) {
    for (float& sample : sound) {
        sample -= emphasis * std::exchange(previous, sample);
    }
}

}  // namespace

OverlapJoiner::OverlapJoiner(int channels, bool cancel_aliasing)
    : channels_(channels), cancel_aliasing_(cancel_aliasing) {
    for (int i = 0; i < overlap_samples; ++i) {  // RFC 6716, section 4.3.7
        const double sine = std::sin(std::numbers::pi / 2 * (i + 0.5) / overlap_samples);
        window_[i] = static_cast<float>(std::sin(std::numbers::pi / 2 * sine * sine));
    }
}

void OverlapJoiner::reset() {
    in_gap_ = false;
    state_ = {};
}

OverlapJoiner::Overlap OverlapJoiner::share_of(const Overlap& sound, bool later) const {
    Overlap share;
    for (int i = 0; i < overlap_samples; ++i) {
        const int mirrored = overlap_samples - 1 - i;
        const float in_later = window_[i] * (window_[i] * sound[i] - window_[mirrored] * sound[mirrored]);
        share[i] = later ? in_later : sound[i] - in_later;
    }
    return share;
}

void OverlapJoiner::add(std::span<const float> emphasised, int channel, std::span<float> frame) {
    float added = state_[channel].added;
    for (std::size_t i = 0; i < emphasised.size(); ++i) {
        added = emphasised[i] + emphasis * added;
        frame[i * channels_ + channel] += added;
    }
    state_[channel].added = added;
}

void OverlapJoiner::join_lost(const GapAudio& fill, std::span<float> frame) {
    for (int channel = 0; channel < channels_; ++channel) {
        ChannelState& state = state_[channel];
        std::array<float, frame_samples> sound;
        std::ranges::copy(fill.at(channel, 0, frame_samples), sound.begin());
        if (in_gap_ || !cancel_aliasing_) {
            for (int i = 0; i < frame_samples; ++i) {
                float& out = frame[i * channels_ + channel];
                out = i < overlap_samples ? std::lerp(in_gap_ ? state.tail[i] : out, sound[i], window_[i] * window_[i])
                                          : sound[i];
            }
            state.added = sound.back();
        } else {
            emphasise(sound, state.last_output);
            Overlap head;
            std::copy_n(sound.begin(), overlap_samples, head.begin());
            std::ranges::copy(share_of(head, true), sound.begin());
            state.added = 0;
            add(sound, channel, frame);
        }
        state.last_output = frame[(frame_samples - 1) * channels_ + channel];
        std::ranges::copy(fill.at(channel, frame_samples, overlap_samples), state.tail.begin());
    }
    in_gap_ = true;
}

void OverlapJoiner::join_received(std::span<float> frame) {
    for (int channel = 0; channel < channels_; ++channel) {
        ChannelState& state = state_[channel];
        if (in_gap_ && cancel_aliasing_) {
            // The second half is silent, and lets the de-emphasis ring out.
            std::array<float, 2 * overlap_samples> sound{};
            emphasise(state.tail, state.last_output);
            std::ranges::copy(share_of(state.tail, false), sound.begin());
            add(sound, channel, frame);
        } else if (in_gap_) {
            for (int i = 0; i < overlap_samples; ++i) {
                float& out = frame[i * channels_ + channel];
                out = std::lerp(state.tail[i], out, window_[i] * window_[i]);
            }
        }
        state.last_output = frame[(frame_samples - 1) * channels_ + channel];
    }
    in_gap_ = false;
}

}  // namespace ghostnote
