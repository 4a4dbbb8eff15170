#include "server/plain/byte_range.hpp"

#include <algorithm>
#include <limits>

#include "common/base/scan.hpp"

namespace ghostnote {

std::optional<ByteRange> parse_byte_range(std::string_view field, std::uint64_t size) {
    if (!equal_ignoring_case(trim(take_until(field, '=')), "bytes") || field.find('-') == std::string_view::npos) {
        return std::nullopt;
    }
    const std::string_view first_text = trim(take_until(field, '-'));
    const std::string_view last_text = trim(field);
    if (first_text.empty()) {
        const auto count = parse_integer<std::uint64_t>(last_text);
        return count ? std::optional(ByteRange{size - std::min(*count, size), size}) : std::nullopt;
    }
    const auto first = parse_integer<std::uint64_t>(first_text);
    const auto last = last_text.empty() ? std::optional(std::numeric_limits<std::uint64_t>::max())
                                        : parse_integer<std::uint64_t>(last_text);
    if (!first || !last || *last < *first) {
        return std::nullopt;
    }
    return ByteRange{std::min(*first, size), *last < size ? *last + 1 : size};
}

}  // namespace ghostnote
