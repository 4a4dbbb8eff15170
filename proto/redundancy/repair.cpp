#include "proto/redundancy/repair.hpp"

#include <bit>

#include "common/codec/opus.hpp"

namespace ghostnote::redundancy {

std::optional<Repair> parse(ByteView payload) {
    ByteReader reader(payload);
    const std::uint8_t first = reader.u8();
    const auto key = static_cast<std::uint8_t>(first % key_count);
    const bool is_coded = Kind(first - key) == Kind::coded_parity;
    const Repair repair{is_coded ? Kind::coded_parity : Kind{first}, reader.u8(), reader.rest(),
                        is_coded ? key : std::uint8_t{0}};
    const std::size_t size = repair.body.size();
    const bool is_copy =
        repair.kind == Kind::copy && std::has_single_bit(repair.members) && size > 0 && size <= max_packet_bytes;
    const bool is_parity = (is_coded || repair.kind == Kind::xor_parity) && repair.members != 0 &&
                           size > parity_length_bytes && size <= parity_length_bytes + max_packet_bytes;
    return is_copy || is_parity ? std::optional(repair) : std::nullopt;
}

void write(const Repair& repair, Bytes& out) {
    ByteWriter writer(out);
    writer.u8(static_cast<std::uint8_t>(repair.kind) | repair.key);
    writer.u8(repair.members);
    writer.append(repair.body);
}

}  // namespace ghostnote::redundancy
