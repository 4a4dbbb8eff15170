#include "server/live/recording.hpp"

#include <algorithm>
#include <vector>

#include "proto/header/header.hpp"
#include "server/live/live_encoder.hpp"

namespace ghostnote {
namespace {

void append_frame(const Track& frame, Track& track) {
    track.packets.push_back(frame.packets[0]);
    if (frame.padding.size() > 0) {
        track.padding.push_back(frame.padding[0]);
    }
    if (const Protection& protection = frame.protection; !protection.empty()) {
        track.protection.parities.push_back(protection.parities[0]);
        track.protection.copies.push_back(protection.copies[0]);
        track.protection.copy_distance = protection.copy_distance;
    }
}

}  // namespace

Track record_live(AudioSource& source, const std::string& title, const AnalysisSettings& settings,
                  std::chrono::milliseconds look_ahead, const Progress& progress) {
    LiveEncoder encoder({.sending = settings, .channels = source.channels(), .look_ahead = look_ahead});
    Track track{.facts = encoder.stream()->info().facts};
    TrackFacts& facts = track.facts;
    facts.title = title;
    facts.samples = 0;

    std::vector<float> sound(static_cast<std::size_t>(frame_samples) * facts.channels);
    for (std::size_t samples = frame_samples; samples == frame_samples || track.packets.size() < facts.frames();) {
        samples = read_frame(source, samples == frame_samples, sound, facts);
        encoder.encode(sound);
        // A frame goes out as the sound a look-ahead later comes in, and so before that can have been analysed.
        encoder.analyse_until(encoder.encoded(), encoder.encoded());
        if (encoder.encoded() > encoder.settings().look_ahead_frames()) {
            encoder.seal();
        }
        encoder.describer().work();
        // A frame can still be given a copy until the last carrier for it is sealed.
        if (const FrameIndex next = track.packets.size(); next + redundancy::reach_frames < encoder.sealed()) {
            append_frame(*encoder.stream()->packets_at(next).value_or(PacketRange()).track, track);
        }
        if (progress && source.expected_samples() > 0 && encoder.encoded() % frames_per_second == 0) {
            progress(
                std::min(static_cast<double>(facts.samples) / static_cast<double>(source.expected_samples()), 1.0));
        }
    }
    if (facts.samples == 0) {
        throw Error("{}: there is no sound in it", title);
    }
    track.header.push_back(write_facts(facts));
    if (!settings.plain) {
        track.header.push_back(write_codebook({}));
    }
    return track;
}

}  // namespace ghostnote
