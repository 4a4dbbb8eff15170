// Apart from text.cpp because Boost.Locale needs exceptions, and the client's core does without them.

#include <cstdint>

#include <boost/locale/encoding_utf.hpp>

#include "common/base/text.hpp"

namespace ghostnote {
namespace {

std::string from_utf16(std::string_view bytes, bool big_endian) {
    std::u16string units;
    for (; bytes.size() >= 2; bytes.remove_prefix(2)) {
        const auto high = static_cast<std::uint8_t>(bytes[big_endian ? 0 : 1]);
        const auto low = static_cast<std::uint8_t>(bytes[big_endian ? 1 : 0]);
        units += static_cast<char16_t>(high << 8U | low);
    }
    return boost::locale::conv::utf_to_utf<char>(units);
}

}  // namespace

std::string without_utf16(std::string_view bytes) {
    // With no byte-order mark, the first character is all but sure to be ASCII, of which one byte is 0.
    const bool big_endian = bytes.starts_with("\xfe\xff") || bytes.starts_with('\0');
    const bool little_endian = bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == '\0');
    return big_endian || little_endian ? from_utf16(bytes, big_endian) : std::string(bytes);
}

}  // namespace ghostnote
