#include "common/files/sealed_file.hpp"

#include <algorithm>

#include "common/base/checksum.hpp"
#include "common/base/error.hpp"

namespace ghostnote {

Bytes SealedFormat::seal(ByteView body) const {
    Bytes file;
    ByteWriter out(file);
    out.u32(magic);
    out.u8(version);
    out.append(body);
    out.u32(crc32(file));
    return file;
}

ByteView SealedFormat::open(ByteView file, std::string_view name) const {
    ByteReader in(file);
    if (in.u32() != magic) {
        throw Error("{}: not a {} (`{}` makes one)", name, noun, maker);
    }
    if (file.size() > max_bytes) {
        throw Error("{}: the {} is damaged: it is longer than {} bytes", name, noun, max_bytes);
    }
    constexpr std::size_t checksum_bytes = 4;
    const std::uint8_t its_version = in.u8();
    const ByteView body = in.take(std::max(in.rest().size(), checksum_bytes) - checksum_bytes);
    const std::uint32_t its_checksum = in.u32();
    if (!in.ok() || its_checksum != crc32(file.first(file.size() - checksum_bytes))) {
        throw Error("{}: the {} is damaged or cut short: its checksum is wrong", name, noun);
    }
    if (its_version != version) {
        throw Error("{}: the {} has version {}, and this program reads version {}", name, noun, its_version, version);
    }
    return body;
}

}  // namespace ghostnote
