#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

#include "proto/header/cue.hpp"
#include "server/source/live_sink.hpp"

namespace ghostnote {

/// Holds a live input's sound until its frames are encoded.
class InputQueue final : public LiveSink {
public:
    /// A source that is faster than real time keeps it full, and so is delayed by this much more.
    static constexpr SampleIndex capacity_samples = 10 * frame_samples;

    /// Whether holding this much means that the source most likely has more to write.
    static constexpr bool is_nearly_full(SampleIndex held) { return held >= capacity_samples - 3 * frame_samples; }

    explicit InputQueue(int channels) : channels_(channels) {}

    [[nodiscard]] int channels() const override { return channels_; }
    bool write(std::span<const float> interleaved) override;
    void end_of_source() override;
    void set_title(std::string title, Credits credits) override;

    /// From now on `write` takes nothing, and does not wait.
    void close();

    /// Takes the next frame if all of it is here, and sets `cue` if a title begins in it. It never waits.
    bool read(std::span<float> frame, std::optional<Cue>& cue);

    [[nodiscard]] SampleIndex held_samples() const;

    /// Whether the source has said that no more is coming.
    [[nodiscard]] bool has_ended() const;

private:
    [[nodiscard]] SampleIndex held() const { return std::ssize(values_) / channels_; }

    int channels_;
    mutable std::mutex mutex_;
    std::condition_variable has_room_;
    std::deque<float> values_;
    SampleIndex read_ = 0;
    std::optional<Cue> cue_;  ///< Its start counts the samples written before it. A newer one takes its place.
    bool ended_ = false;
    bool closed_ = false;
};

}  // namespace ghostnote
