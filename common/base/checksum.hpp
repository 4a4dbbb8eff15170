#pragma once

#include <cstdint>

#include "common/base/bytes.hpp"

namespace ghostnote {

/// The CRC-32 of zlib and PNG. To take it in pieces, pass the result for the bytes so far as `so_far`.
std::uint32_t crc32(ByteView bytes, std::uint32_t so_far = 0);

}  // namespace ghostnote
