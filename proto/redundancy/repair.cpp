#include "proto/redundancy/repair.hpp"

#include <algorithm>
#include <bit>
#include <functional>

#include "common/codec/opus.hpp"

namespace ghostnote::redundancy {

std::optional<Repair> parse(ByteView payload) {
    ByteReader reader(payload);
    const Repair repair{Kind{reader.u8()}, reader.u8(), reader.rest()};
    const std::size_t size = repair.body.size();
    const bool is_copy =
        repair.kind == Kind::copy && std::has_single_bit(repair.members) && size > 0 && size <= max_packet_bytes;
    const bool is_parity = repair.kind == Kind::parity && repair.members != 0 && size > parity_length_bytes &&
                           size <= parity_length_bytes + max_packet_bytes;
    return is_copy || is_parity ? std::optional(repair) : std::nullopt;
}

void write(const Repair& repair, Bytes& out) {
    ByteWriter writer(out);
    writer.u8(static_cast<std::uint8_t>(repair.kind));
    writer.u8(repair.members);
    writer.append(repair.body);
}

void add_to_parity(ByteView packet, Bytes& parity) {
    parity.resize(std::max(parity.size(), parity_length_bytes + packet.size()));
    parity[0] ^= static_cast<std::uint8_t>(packet.size() >> 8U);
    parity[1] ^= static_cast<std::uint8_t>(packet.size());
    const auto sum = parity.begin() + parity_length_bytes;
    std::transform(packet.begin(), packet.end(), sum, sum, std::bit_xor<std::uint8_t>());
}

ByteView packet_left_in(ByteView parity) {
    ByteReader reader(parity);
    const ByteView packet = reader.take(reader.u16());
    return std::ranges::all_of(reader.rest(), std::logical_not()) ? packet : ByteView();
}

}  // namespace ghostnote::redundancy
