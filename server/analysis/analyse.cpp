#include "server/analysis/analyse.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/codec/opus.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {

Track analyse(AudioSource& source, const std::string& title, const AnalysisSettings& settings, const Progress&) {
    const int channels = source.channels();
    Encoder encoder({channels, settings.bitrate, !settings.plain});
    Track track;
    track.facts = {channels, encoder.pre_skip(), 0, settings.bitrate, settings.plain, title};
    std::vector<float> frame(frame_samples * channels);
    for (bool more = true; more || track.packets.size() < track.facts.frames();) {
        const std::size_t samples = more ? source.read(frame) : 0;
        std::ranges::fill(std::span(frame).subspan(samples * channels), 0.0F);
        more = samples == frame_samples;
        track.facts.samples += static_cast<SampleIndex>(samples);
        track.packets.push_back(encoder.encode(frame));
    }
    if (track.facts.samples == 0) {
        throw Error("{}: there is no sound in it", title);
    }
    track.header.push_back(write_facts(track.facts));
    if (!settings.plain) {
        track.header.push_back(write_codebook({}));
        while (track.header.size() < part_count(track.facts)) {
            track.header.push_back(write_section({}));
        }
        track.damage.resize(track.facts.frames());
    }
    return track;
}

}  // namespace ghostnote
