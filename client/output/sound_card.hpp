#pragma once

#include <memory>
#include <span>

namespace ghostnote {

/// The system's default output, through PortAudio. Sound must be written at the pace at which it plays.
class SoundCard {
public:
    /// Throws an `Error` that gives the cause if there is no card, or if it cannot play this sound.
    explicit SoundCard(int channels);
    SoundCard(const SoundCard&) = delete;
    SoundCard& operator=(const SoundCard&) = delete;
    ~SoundCard();

    /// Never waits. Throws `Error` if the card has stopped.
    void write(std::span<const float> interleaved);

    /// Waits until what has been written has been heard.
    void drain();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
