#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace ghostnote {

// The stream's format. A sample is one instant of sound, whatever the number of channels; a frame is one packet's
// worth.
inline constexpr int sample_rate = 48000;
inline constexpr int frame_samples = 960;
inline constexpr int frames_per_second = sample_rate / frame_samples;
inline constexpr std::chrono::milliseconds frame_duration{20};
inline constexpr int max_channels = 2;

/// Stream time. It counts from the start of the first packet, so the input begins at the encoder's pre-skip.
using FrameIndex = std::int64_t;
using SampleIndex = std::int64_t;

/// Sound that is held whole in memory.
struct Audio {
    int rate = sample_rate;
    int channels = 1;
    std::vector<float> interleaved;

    [[nodiscard]] std::size_t samples() const { return interleaved.size() / static_cast<std::size_t>(channels); }
};

/// Sound at `sample_rate` that is read once, from start to end.
class AudioSource {
public:
    AudioSource() = default;
    AudioSource(const AudioSource&) = delete;
    AudioSource& operator=(const AudioSource&) = delete;
    virtual ~AudioSource() = default;

    /// 1 or 2.
    [[nodiscard]] virtual int channels() const = 0;

    /// A guess at the length, for showing progress: files misstate it. 0 if there is none.
    [[nodiscard]] virtual SampleIndex expected_samples() const = 0;

    /// Returns the samples read, which fill `interleaved` except at the end. Every value is finite.
    virtual std::size_t read(std::span<float> interleaved) = 0;
};

/// Reads an `Audio`, which must outlive it and be at `sample_rate`.
class MemorySource final : public AudioSource {
public:
    explicit MemorySource(const Audio& audio) : channels_(audio.channels), rest_(audio.interleaved) {}

    [[nodiscard]] int channels() const override { return channels_; }
    [[nodiscard]] SampleIndex expected_samples() const override { return length_; }
    std::size_t read(std::span<float> interleaved) override;

private:
    int channels_;
    std::span<const float> rest_;
    SampleIndex length_ = std::ssize(rest_) / channels_;
};

/// Averages the channels of `interleaved` into `mono`, which has one value for each sample.
void mix_to_mono(std::span<const float> interleaved, int channels, std::span<float> mono);

/// Mixes stereo down to mono, or copies mono to both channels of stereo. `channels` is that of `interleaved`.
void change_channels(std::span<const float> interleaved, int channels, std::span<float> changed);

}  // namespace ghostnote
