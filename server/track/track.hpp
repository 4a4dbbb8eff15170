#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote {

/// A track's Opus packets, in order. They are packed into blocks, so a long track is never copied as it grows.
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
    std::deque<Place> places_;
    std::size_t bytes_ = 0;
};

/// Everything that the server holds to stream one piece of music.
struct Track {
    TrackFacts facts;
    PacketList packets;         ///< One for each of `facts.frames()`.
    std::vector<Bytes> header;  ///< The parts, as they are sent.

    /// For each frame, the damage that is left if it is lost and concealed; larger is worse. Empty for a plain track.
    /// It is never sent.
    std::vector<std::uint8_t> damage;

    [[nodiscard]] std::size_t header_bytes() const;
};

}  // namespace ghostnote
