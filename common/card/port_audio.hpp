#pragma once

#include "common/files/descriptor.hpp"

// What playing on a sound card and recording from one both need of PortAudio.
namespace ghostnote {

/// While it lives, standard error goes nowhere: ALSA, JACK and PortAudio all print as they probe for devices.
class StderrSilencer {
public:
    StderrSilencer();
    StderrSilencer(const StderrSilencer&) = delete;
    StderrSilencer& operator=(const StderrSilencer&) = delete;
    ~StderrSilencer();

private:
    Descriptor saved_;
};

/// PortAudio, for as long as this lives. Ending it closes its streams.
class PortAudioLibrary {
public:
    /// Throws `Error` if the system has no sound. Make it, and open streams, under a `StderrSilencer`.
    PortAudioLibrary();
    PortAudioLibrary(const PortAudioLibrary&) = delete;
    PortAudioLibrary& operator=(const PortAudioLibrary&) = delete;
    ~PortAudioLibrary();
};

}  // namespace ghostnote
