#pragma once

#include <string_view>

#include "common/base/bytes.hpp"
#include "common/base/scan.hpp"

namespace ghostnote::testing {

/// Reads pairs of hexadecimal digits, with any white space between the pairs.
inline Bytes from_hex(std::string_view text) {
    Bytes bytes;
    for (text = trim(text); !text.empty(); text = trim(text.substr(2))) {
        bytes.push_back(parse_integer<std::uint8_t>(text.substr(0, 2), 16).value());
    }
    return bytes;
}

}  // namespace ghostnote::testing
