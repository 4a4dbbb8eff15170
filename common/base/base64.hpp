#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/base/bytes.hpp"

// Base64 with padding (RFC 4648, section 4), because a comment field must be text.
namespace ghostnote {

std::string to_base64(ByteView bytes);

/// Empty if the text is not Base64.
std::optional<Bytes> from_base64(std::string_view text);

}  // namespace ghostnote
