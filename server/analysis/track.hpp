#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "proto/header/facts.hpp"
#include "proto/redundancy/repair.hpp"

namespace ghostnote {

/// A track's Opus packets, in order. They are packed into blocks, so a long track's are never copied as it grows.
class PacketList {
public:
    void push_back(ByteView packet);

    [[nodiscard]] ByteView operator[](FrameIndex frame) const;
    [[nodiscard]] FrameIndex size() const { return std::ssize(places_); }
    [[nodiscard]] std::size_t bytes() const { return bytes_; }

private:
    struct Place {
        std::uint32_t block;
        std::uint16_t offset;
        std::uint16_t size;
    };
    std::vector<Bytes> blocks_;
    std::vector<Place> places_;
    std::size_t bytes_ = 0;
};

/// A track's redundancy. Both lists have an entry for each frame, or else both are empty.
struct Protection {
    std::vector<redundancy::Members> parities;  ///< The members of the parity that the frame carries, if any.
    PacketList copies;                          ///< The frame's low-rate copy, if it has one.
    int copy_distance = 1;                      ///< How many frames later a copy is carried.

    [[nodiscard]] bool empty() const { return parities.empty(); }
};

/// The damage, in dB^2, that an entry of `Track::damage` stands for.
double damage_of_code(std::uint8_t code);
std::uint8_t damage_code(float damage);

/// Everything that the server holds to stream one piece of music, or one frame of a broadcast.
struct Track {
    TrackFacts facts;
    PacketList packets;         ///< One for each of `facts.frames()`.
    std::vector<Bytes> header;  ///< The parts, as they are sent.

    /// For each frame, the damage that is left if it is lost and concealed; larger is worse. Empty for a plain track.
    /// It is never sent.
    std::vector<std::uint8_t> damage;

    Protection protection;

    /// For each frame of a live stream, the descriptions that travel in its packet's padding. Otherwise it is empty.
    PacketList padding;

    /// For each codebook entry, the sample of the input at which the hit that it models begins. See `pcm_part`.
    std::vector<SampleIndex> exemplars;

    [[nodiscard]] std::size_t header_bytes() const;
};

/// A part from `first_pcm_part` on: the hit that a codebook entry models, cut from the track's own packets. That is the
/// entry of C-UEP, the scheme before Zhu's. It takes as long as decoding six frames. Empty if there is no such part.
Bytes pcm_part(const Track& track, std::size_t number);

}  // namespace ghostnote
