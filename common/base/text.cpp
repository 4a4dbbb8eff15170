#include "common/base/text.hpp"

#include <array>
#include <bit>
#include <cstdint>

#include <fmt/format.h>

#include "common/base/scan.hpp"

namespace ghostnote {
namespace {

/// C0 and C1 controls, the line and paragraph separators, and the marks that reorder the text after them.
bool is_control(char32_t code) {
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/// The bytes of the first character, or 0 if it is a control or not UTF-8 (RFC 3629).
std::size_t printable_length(std::string_view text) {
    const auto lead = static_cast<std::uint8_t>(text.front());
    const auto length = static_cast<std::size_t>(std::countl_one(lead));
    if (length == 0) {
        return is_control(lead) ? 0 : 1;
    }
    if (length == 1 || length > 4 || length > text.size()) {
        return 0;
    }
    char32_t code = lead & (0x7fU >> length);
    for (const char next : text.substr(1, length - 1)) {
        const auto byte = static_cast<std::uint8_t>(next);
        if (std::countl_one(byte) != 1) {
            return 0;
        }
        code = code << 6U | (byte & 0x3fU);
    }
    constexpr std::array<char32_t, 5> least_of_length{0, 0, 0x80, 0x800, 0x10000};
    const bool surrogate = code >= 0xd800 && code < 0xe000;
    return code < least_of_length[length] || code > 0x10ffff || surrogate || is_control(code) ? 0 : length;
}

}  // namespace

std::string printable(std::string_view text, std::size_t max_bytes) {
    std::string result;
    while (!text.empty()) {
        const std::size_t length = printable_length(text);
        const std::string piece = length > 0 ? std::string(text.substr(0, length))
                                             : fmt::format("\\x{:02x}", static_cast<std::uint8_t>(text.front()));
        if (result.size() + piece.size() > max_bytes) {
            break;
        }
        result += piece;
        text.remove_prefix(length > 0 ? length : 1);
    }
    return result;
}

std::string escape_html(std::string_view text) {
    std::string result;
    for (const char letter : printable(text)) {
        if (std::string_view("&<>\"'").find(letter) == std::string_view::npos) {
            result += letter;
        } else {
            result += fmt::format("&#{};", static_cast<int>(letter));
        }
    }
    return result;
}

std::string lower_case(std::string_view text) {
    std::string result(text);
    for (char& letter : result) {
        if (letter >= 'A' && letter <= 'Z') {
            letter = static_cast<char>(letter - 'A' + 'a');
        }
    }
    return result;
}

std::string_view take_text_line(std::string_view& rest) {
    const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
    rest.remove_prefix(line.size());
    take_prefix(rest, "\r");
    take_prefix(rest, "\n");
    return line;
}

}  // namespace ghostnote
