#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "common/base/bytes.hpp"

// The fields that audio files are made of. Unlike the network's, their numbers are mostly little-endian.
namespace ghostnote {

/// Whether `bytes` hold `mark` at `offset`.
inline bool has_mark(ByteView bytes, std::string_view mark, std::size_t offset = 0) {
    return offset <= bytes.size() && text_of(bytes.subspan(offset)).starts_with(mark);
}

/// The number in a field of up to 8 bytes.
inline std::uint64_t little_endian(ByteView field) {
    std::uint64_t value = 0;
    for (std::size_t i = field.size(); i-- > 0;) {
        value = value << 8U | field[i];
    }
    return value;
}

inline void append_little_endian(Bytes& out, std::uint64_t value, int size) {
    for (int i = 0; i < size; ++i) {
        out.push_back(static_cast<std::uint8_t>(value >> (8 * i)));
    }
}

inline void append_text(Bytes& out, std::string_view text) {
    for (const std::uint8_t byte : bytes_of(text)) {
        out.push_back(byte);
    }
}

}  // namespace ghostnote
