#include "server/analysis/track.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "common/codec/opus.hpp"
#include "common/dsp/window.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {
namespace {

constexpr float damage_codes_per_octave = 24;

}  // namespace

void PacketList::push_back(ByteView packet) {
    constexpr std::size_t block_bytes = std::numeric_limits<std::uint16_t>::max();
    if (blocks_.empty() || blocks_.back().size() + packet.size() > block_bytes) {
        const std::size_t room = blocks_.empty() ? 0 : block_bytes;  // Many a list has only one packet.
        blocks_.emplace_back().reserve(room);
    }
    Bytes& block = blocks_.back();
    places_.push_back({.block = static_cast<std::uint32_t>(blocks_.size() - 1),
                       .offset = static_cast<std::uint16_t>(block.size()),
                       .size = static_cast<std::uint16_t>(packet.size())});
    ByteWriter(block).append(packet);
    bytes_ += packet.size();
}

ByteView PacketList::operator[](FrameIndex frame) const {
    const Place& place = places_[static_cast<std::size_t>(frame)];
    return ByteView(blocks_[place.block]).subspan(place.offset, place.size);
}

double damage_of_code(std::uint8_t code) {
    return std::exp2(code / double{damage_codes_per_octave}) - 1;
}

std::uint8_t damage_code(float damage) {
    return static_cast<std::uint8_t>(std::min(std::round(damage_codes_per_octave * std::log2(1 + damage)), 255.0F));
}

std::size_t Track::header_bytes() const {
    return std::accumulate(header.begin(), header.end(), std::size_t{0},
                           [](std::size_t sum, const Bytes& part) { return sum + part.size(); });
}

Bytes pcm_part(const Track& track, std::size_t number) {
    constexpr FrameIndex settling_frames = 2;
    constexpr int fade_samples = 480;

    const std::size_t entry = number - first_pcm_part;
    if (number < first_pcm_part || entry >= track.exemplars.size()) {
        return {};
    }
    const SampleIndex start = track.exemplars[entry] + track.facts.pre_skip;
    const FrameIndex first = std::max<FrameIndex>(start / frame_samples - settling_frames, 0);
    Decoder decoder(1);  // It mixes stereo down.
    std::vector<float> sound;
    for (FrameIndex frame = first; frame * frame_samples < start + beat_samples; ++frame) {
        sound.resize(sound.size() + frame_samples);
        if (frame >= track.packets.size() ||
            !decoder.decode(track.packets[frame], std::span(sound).last(frame_samples))) {
            decoder.skip(std::span(sound).last(frame_samples));
        }
    }
    PcmEntry hit{.entry = static_cast<std::uint8_t>(entry)};
    std::copy_n(sound.begin() + (start - first * frame_samples), beat_samples, hit.samples.begin());
    for (int left = 0; left < fade_samples; ++left) {
        hit.samples[beat_samples - 1 - left] *= smooth_step(static_cast<float>(left) / fade_samples);
    }
    return write_pcm_entry(hit);
}

}  // namespace ghostnote
