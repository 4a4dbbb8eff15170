#pragma once

#include <cstdint>

#include "common/base/bytes.hpp"

namespace ghostnote {

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(ByteView bytes);

}  // namespace ghostnote
