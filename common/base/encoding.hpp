#pragma once

#include <string>
#include <string_view>

// Text files, however they were saved.
namespace ghostnote {

inline constexpr std::string_view utf8_mark = "\xef\xbb\xbf";

/// Turns UTF-16 into UTF-8, byte-order mark and all, and leaves any other bytes as they are.
std::string without_utf16(std::string_view bytes);

/// Takes a line off the front of `rest`. Lines end in LF, CR or both.
std::string_view take_text_line(std::string_view& rest);

}  // namespace ghostnote
