#include "server/analysis/track.hpp"

#include <cmath>
#include <limits>
#include <numeric>

namespace ghostnote {

void PacketList::push_back(ByteView packet) {
    constexpr std::size_t block_bytes = std::numeric_limits<std::uint16_t>::max();
    if (blocks_.empty() || blocks_.back().size() + packet.size() > block_bytes) {
        blocks_.emplace_back().reserve(block_bytes);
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
    constexpr double codes_per_octave = 24;
    return std::exp2(code / codes_per_octave) - 1;
}

std::size_t Track::header_bytes() const {
    return std::accumulate(header.begin(), header.end(), std::size_t{0},
                           [](std::size_t sum, const Bytes& part) { return sum + part.size(); });
}

}  // namespace ghostnote
