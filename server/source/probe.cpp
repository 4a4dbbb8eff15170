#include "server/source/probe.hpp"

#include <array>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/files/resampler.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote {

Probe probe(const ListedTrack& track, const AudioReader& reader) {
    const SampleIndex samples = resampled_length(reader.expected_samples(), reader.rate(), sample_rate);
    if (samples > max_track_samples) {
        throw Error("{}: it is longer than {} hours", track.path.string(), max_track_samples / sample_rate / 3600);
    }
    const std::string_view tag = trim(reader.title());  // Old tags are padded.
    return {tag.empty() ? track.title : printable(tag, max_title_bytes), reader.channels(), samples};
}

Probe probe(const ListedTrack& track) {
    AudioReader reader(track.path, {}, ReadRate::original);
    std::array<float, max_channels> sample{};
    reader.read(sample);
    return probe(track, reader);
}

bool is_pipe(const ListedTrack& track) {
    std::error_code gone;
    return track.path == "-" || std::filesystem::is_other(track.path, gone);
}

}  // namespace ghostnote
