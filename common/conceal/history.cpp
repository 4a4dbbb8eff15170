#include "common/conceal/history.hpp"

#include <algorithm>
#include <limits>

#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// A donor is read with some context before it, and the frames after a gap are stored ahead of their time.
constexpr int margin_frames = 8;

// libopus's silence is not quite zero, and a hostile packet can decode far beyond full scale. Squares of either would
// leave the range of a float.
constexpr float quietest_peak = 1e-8F;
constexpr float loudest_peak = 16;

constexpr float full_scale = std::numeric_limits<std::int16_t>::max();

template <int channels>
[[gnu::always_inline]] inline void pack_frame(const float* interleaved, float gain, std::int16_t* planes) {
    for (int i = 0; i < frame_samples; ++i) {
        for (int channel = 0; channel < channels; ++channel) {
            const float value = interleaved[i * channels + channel] * gain;
            planes[channel * frame_samples + i] = static_cast<std::int16_t>(value + (value < 0 ? -0.5F : 0.5F));
        }
    }
}

GHOSTNOTE_VECTORISED void pack(std::span<const float> interleaved, float gain, std::int16_t* planes) {
    if (interleaved.size() == frame_samples) {
        pack_frame<1>(interleaved.data(), gain, planes);
    } else {
        pack_frame<2>(interleaved.data(), gain, planes);
    }
}

GHOSTNOTE_VECTORISED void unpack(const std::int16_t* packed, float scale, std::span<float> out) {
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = static_cast<float>(packed[i]) * scale;
    }
}

}  // namespace

History::History(int channels, int samples)
    : channels_(channels),
      frames_(samples / frame_samples + margin_frames),
      samples_(frames_.size() * channels * frame_samples) {}

void History::store(FrameIndex frame, std::span<const float> interleaved, bool concealed) {
    const std::size_t index = frame % frames_.size();
    const float greatest = peak(interleaved);
    const bool audible = greatest > quietest_peak;
    frames_[index] = {frame, audible ? std::min(greatest, loudest_peak) / full_scale : 0, concealed};
    pack(interleaved, audible ? full_scale / greatest : 0, &samples_[index * channels_ * frame_samples]);
}

void History::forget(FrameIndex frame) {
    frames_[frame % frames_.size()] = {};
}

void History::forget_all() {
    std::ranges::fill(frames_, StoredFrame{});
}

template <typename Visit>
void History::visit_held(SampleIndex start, int count, Visit visit) const {
    for (SampleIndex position = std::max<SampleIndex>(start, 0); position < start + count;) {
        const FrameIndex frame = position / frame_samples;
        const SampleIndex next = std::min((frame + 1) * frame_samples, start + count);
        const std::size_t index = frame % frames_.size();
        if (frames_[index].frame == frame) {
            visit(index, static_cast<int>(position % frame_samples), static_cast<int>(position - start),
                  static_cast<int>(next - position));
        }
        position = next;
    }
}

void History::read(SampleIndex origin, int from, int count, GapAudio& out) const {
    for (int channel = 0; channel < channels_; ++channel) {
        const std::span<float> stretch = out.at(channel, from, count);
        std::ranges::fill(stretch, 0.0F);
        visit_held(origin + from, count, [&](std::size_t index, int in_frame, int in_stretch, int size) {
            const std::int16_t* packed = &samples_[(index * channels_ + channel) * frame_samples + in_frame];
            unpack(packed, frames_[index].scale, stretch.subspan(in_stretch, size));
        });
    }
}

History::Coverage History::coverage(SampleIndex start, int count) const {
    int received = 0;
    int concealed = 0;
    visit_held(start, count, [&](std::size_t index, int, int, int size) {
        (frames_[index].concealed ? concealed : received) += size;
    });
    const auto total = static_cast<float>(count);
    return {static_cast<float>(received) / total, static_cast<float>(concealed) / total};
}

}  // namespace ghostnote
