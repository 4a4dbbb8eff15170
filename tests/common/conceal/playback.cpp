#include "tests/common/conceal/playback.hpp"

#include <array>

#include "common/conceal/description_store.hpp"
#include "common/conceal/repairing_decoder.hpp"
#include "proto/header/header.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

Audio interleave(const std::vector<std::vector<float>>& channels) {
    Audio audio{.channels = static_cast<int>(channels.size())};
    for (std::size_t i = 0; i < channels.front().size(); ++i) {
        for (const std::vector<float>& channel : channels) {
            audio.interleaved.push_back(channel[i]);
        }
    }
    return audio;
}

void store_part(const Track& track, std::size_t number, DescriptionStore& descriptions) {
    Codebook codebook;
    Section section;
    if (read_codebook(track.header[number], codebook) == PartStatus::ok) {
        descriptions.set_codebook(codebook);
    } else if (read_section(track.header[number], section) == PartStatus::ok) {
        descriptions.add(section);
    }
}

}  // namespace

Losses gap_of(FrameIndex first, int count) {
    return [=](FrameIndex frame) { return frame >= first && frame < first + count; };
}

Audio Playback::audio() const {
    return interleave(channels);
}

Playback play(const Track& track, const Losses& lost, const Listening& listening) {
    const int channels = track.facts.channels;
    const FrameIndex frames = track.packets.size();
    RepairingDecoder decoder({channels, listening.method, !track.facts.plain, listening.effort});
    DescriptionStore descriptions;
    std::size_t next_part = codebook_part;
    Playback playback{.channels{std::size_t(channels), std::vector<float>(frames * frame_samples)},
                      .sources = std::vector<Source>(frames, Source::silence)};
    std::vector<float> out(std::size_t{frame_samples} * channels);

    for (FrameIndex frame = listening.first_frame; frame < frames; ++frame) {
        while (frame >= listening.header_frame && next_part < track.header.size() && next_part <= part_of(frame) + 1) {
            store_part(track, next_part++, descriptions);
        }
        std::array<ByteView, 1 + RepairingDecoder::max_look_ahead_frames> packets;
        for (FrameIndex ahead = 0; ahead < std::ssize(packets) && frame + ahead < frames; ++ahead) {
            packets[ahead] = lost(frame + ahead) ? ByteView() : track.packets[frame + ahead];
        }
        playback.sources[frame] = decoder.decode(frame, packets, descriptions, out);
        for (std::size_t i = 0; i < out.size(); ++i) {
            playback.channels[i % channels][frame * frame_samples + i / channels] = out[i];
        }
    }
    return playback;
}

Track track_from(const std::vector<float>& left, const std::vector<float>& right) {
    return track_of(right.empty() ? interleave({left}) : interleave({left, right}));
}

}  // namespace ghostnote::testing
