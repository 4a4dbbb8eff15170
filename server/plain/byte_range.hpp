#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace ghostnote {

/// The bytes of a file from `begin` up to `end`.
struct ByteRange {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;

    [[nodiscard]] std::uint64_t size() const { return end - begin; }

    bool operator==(const ByteRange&) const = default;
};

/// What an HTTP Range field asks for of a file of `size` bytes (RFC 9110, section 14). The range is empty if the file
/// has none of those bytes. Gives nothing for a field that is to be ignored: one that is malformed, or has several
/// ranges.
std::optional<ByteRange> parse_byte_range(std::string_view field, std::uint64_t size);

}  // namespace ghostnote
