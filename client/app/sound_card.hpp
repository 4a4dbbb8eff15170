#pragma once

#include <memory>

#include "client/playout/playout.hpp"

namespace ghostnote {

/// The system's default output, through PortAudio, at 48 kHz or else at its own rate. Its callback reads from a
/// `Playout`.
class SoundCard {
public:
    /// Throws an `Error` that gives the cause if there is no card, or if it cannot play this sound.
    explicit SoundCard(int channels);
    SoundCard(const SoundCard&) = delete;
    SoundCard& operator=(const SoundCard&) = delete;
    ~SoundCard();

    /// Where to write the sound.
    Playout& playout();

    /// Throws `Error` if the card has stopped.
    void check_running() const;

    /// Waits until what has been written has been heard.
    void drain();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
