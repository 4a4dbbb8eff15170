#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "client/playout/audio_output.hpp"
#include "client/playout/playout.hpp"

namespace ghostnote::api {

struct PcmSettings {
    int channels = 2;    ///< Of the sound that is pulled.
    bool exact = false;  ///< The stream's own samples, and not a sound card's playout.
    Resampling resampling = Resampling::fine;
};

/// Carries sound from the thread that decodes to the one that pulls, in the app's format. The second never waits, locks
/// or allocates.
class PcmOutput {
public:
    static constexpr SampleIndex longest_block = sample_rate;

    explicit PcmOutput(const PcmSettings& settings) : settings_(settings) {}

    /// Until this is called, pulls get only silence.
    void open(int stream_channels);
    [[nodiscard]] bool is_open() const { return ring_ != nullptr; }

    /// Where a session puts its sound, once it is open.
    [[nodiscard]] const AudioOutput& input() const { return input_; }

    /// Holds the sound that is yet to be pulled. Null until it is open.
    [[nodiscard]] const SampleRing* ring() const { return ring_; }

    /// No more is coming. It may be called again.
    void close();

    /// What has been written is not to be pulled. It undoes `close`.
    void discard();

    /// While it is muted, pulls get silence and take nothing.
    void mute(bool muted) { muted_ = muted; }

    /// Whether the app has stopped pulling, so that the stream should wait for it.
    bool is_backed_up();

    [[nodiscard]] int channels() const { return settings_.channels; }

    /// Fills `out`, and returns how many samples of each channel were music.
    template <typename Sample>
    std::size_t pull(std::span<Sample> out, Instant now);

private:
    PcmSettings settings_;
    int stream_channels_ = 0;
    std::unique_ptr<Playout> playout_;
    std::unique_ptr<SampleRing> exact_ring_;   ///< In place of a playout.
    std::atomic<SampleRing*> ring_ = nullptr;  ///< Of either.
    AudioOutput input_;
    std::vector<float> block_;
    std::atomic<bool> muted_ = false;
    bool backed_up_ = false;
};

extern template std::size_t PcmOutput::pull(std::span<float>, Instant);
extern template std::size_t PcmOutput::pull(std::span<std::int16_t>, Instant);

}  // namespace ghostnote::api
