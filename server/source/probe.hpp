#pragma once

#include <string>

#include "common/files/audio_reader.hpp"
#include "server/source/listing.hpp"

namespace ghostnote {

/// What a track says about itself.
struct Probe {
    std::string title;  ///< Its tag, or else its title in the listing. Printable.
    int channels = 2;
    SampleIndex samples = 0;  ///< At `sample_rate`. Files misstate it. 0 if it does not say.
};

/// Throws an `Error` that names the file if it is longer than `max_track_samples`.
Probe probe(const ListedTrack& track, const AudioReader& reader);

/// Opens it, and decodes its first sample. Throws an `Error` that names the file if it cannot be played.
Probe probe(const ListedTrack& track);

/// Whether it can be read only once, as standard input can.
bool is_pipe(const ListedTrack& track);

}  // namespace ghostnote
