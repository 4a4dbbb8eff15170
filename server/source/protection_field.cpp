#include "server/source/protection_field.hpp"

#include <bit>

#include "common/codec/opus.hpp"

namespace ghostnote {

Bytes write_protection(const Protection& protection) {
    Bytes bytes;
    if (protection.empty()) {
        return bytes;
    }
    ByteWriter writer(bytes);
    writer.u8(static_cast<std::uint8_t>(protection.copy_distance));
    for (FrameIndex frame = 0; frame < protection.copies.size(); ++frame) {
        writer.u8(protection.parities[frame]);
        writer.u16(static_cast<std::uint16_t>(protection.copies[frame].size()));
        writer.append(protection.copies[frame]);
    }
    return bytes;
}

std::optional<Protection> read_protection(ByteView bytes, FrameIndex frames) {
    Protection protection;
    if (bytes.empty()) {
        return protection;
    }
    ByteReader reader(bytes);
    protection.copy_distance = reader.u8();
    bool good = protection.copy_distance >= 1 && protection.copy_distance <= redundancy::reach_frames;
    for (FrameIndex frame = 0; good && frame < frames; ++frame) {
        const redundancy::Members members = reader.u8();
        const ByteView copy = reader.take(reader.u16());
        good = reader.ok() && static_cast<FrameIndex>(std::bit_width(members)) <= frame &&
               (copy.empty() || (copy.size() <= max_packet_bytes && is_one_frame(copy)));
        protection.parities.push_back(members);
        protection.copies.push_back(copy);
    }
    return good && reader.rest().empty() ? std::optional(std::move(protection)) : std::nullopt;
}

}  // namespace ghostnote
