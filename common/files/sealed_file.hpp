#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/base/bytes.hpp"

namespace ghostnote {

/// A kind of file that is four bytes of magic, a byte of version, a body, and the CRC-32 of all those.
struct SealedFormat {
    std::uint32_t magic = 0;
    std::uint8_t version = 0;
    std::size_t max_bytes = 0;
    std::string_view noun;   ///< For messages: what such a file is called,
    std::string_view maker;  ///< and the command that makes one.

    [[nodiscard]] Bytes seal(ByteView body) const;

    /// The body. Throws an `Error` that begins with `name` unless the file is whole, and of this kind and version.
    [[nodiscard]] ByteView open(ByteView file, std::string_view name) const;
};

}  // namespace ghostnote
