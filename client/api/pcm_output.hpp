#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "client/playout/audio_output.hpp"
#include "client/playout/playout.hpp"

namespace ghostnote::api {

/// The format of the sound that is pulled.
struct PcmSettings {
    int channels = 2;
    int rate = sample_rate;
    bool exact = false;  ///< The stream's own samples at its own pace, and not a sound card's playout.
    Resampling resampling = Resampling::fine;
};

/// Carries sound from the thread that decodes to the one that pulls, in the app's format. The second never waits, locks
/// or allocates.
class PcmOutput {
public:
    explicit PcmOutput(const PcmSettings& settings);
    PcmOutput(const PcmOutput&) = delete;
    PcmOutput& operator=(const PcmOutput&) = delete;

    /// Where a session puts its sound.
    [[nodiscard]] const AudioOutput& input() const { return input_; }

    /// Holds the sound that is yet to be pulled.
    [[nodiscard]] const SampleRing& ring() const { return ring_; }

    /// For any thread: how much of what was written before a mark is yet to be pulled, in samples of the stream.
    [[nodiscard]] SampleIndex waiting_before(const SampleRing::Mark& mark) const {
        return ring_.waiting_before(mark) * sample_rate / settings_.rate;
    }

    /// Whether no more is coming.
    void set_closed(bool closed);

    /// What has been written is not to be pulled. It is then not closed.
    void discard();

    /// While it is paused, pulls get silence and take nothing.
    void set_paused(bool paused);

    /// Whether the app has stopped pulling, so that the stream should wait for it.
    bool is_backed_up();

    [[nodiscard]] int channels() const { return settings_.channels; }

    /// Fills `out`, and returns how many samples of each channel were music.
    template <typename Sample>
    std::size_t pull(std::span<Sample> out, Instant now);

private:
    [[nodiscard]] SampleIndex longest_block() const { return settings_.rate; }
    [[nodiscard]] double ratio() const { return static_cast<double>(settings_.rate) / sample_rate; }

    PcmSettings settings_;
    std::unique_ptr<Playout> playout_;
    std::unique_ptr<SampleRing> exact_ring_;    ///< In place of a playout.
    std::optional<OutputResampler> resampler_;  ///< For that ring, if its rate is not the stream's.
    SampleRing& ring_;                          ///< Of either.
    AudioOutput input_;
    std::vector<float> block_;
    bool backed_up_ = false;
};

extern template std::size_t PcmOutput::pull(std::span<float>, Instant);
extern template std::size_t PcmOutput::pull(std::span<std::int16_t>, Instant);

}  // namespace ghostnote::api
