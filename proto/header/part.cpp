#include "proto/header/part.hpp"

#include "common/base/checksum.hpp"

namespace ghostnote {
namespace {

constexpr std::uint16_t magic = 0x474e;  // "GN"
constexpr std::uint8_t version = 1;
constexpr std::size_t checksum_bytes = 4;

}  // namespace

Bytes seal_part(PartKind kind, ByteView body) {
    Bytes part;
    part.reserve(body.size() + part_overhead_bytes);
    ByteWriter out(part);
    out.u16(magic);
    out.u8(version);
    out.u8(static_cast<std::uint8_t>(kind));
    out.u16(static_cast<std::uint16_t>(body.size()));
    out.append(body);
    out.u32(crc32(part));
    return part;
}

OpenedPart open_part(ByteView part) {
    ByteReader in(part);
    const bool is_ours = in.u16() == magic;
    const std::uint8_t its_version = in.u8();
    const auto kind = static_cast<PartKind>(in.u8());
    const ByteView body = in.take(in.u16());
    const std::uint32_t its_checksum = in.u32();
    if (!is_ours || !in.ok() || !in.rest().empty() || its_version == 0) {
        return {.status = PartStatus::malformed};
    }
    if (its_checksum != crc32(part.first(part.size() - checksum_bytes))) {
        return {.status = PartStatus::bad_checksum};
    }
    if (its_version > version) {
        return {.status = PartStatus::newer_version};
    }
    return {.status = PartStatus::ok, .kind = kind, .body = body};
}

}  // namespace ghostnote
