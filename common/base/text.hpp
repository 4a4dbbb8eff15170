#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ghostnote {

/// Outside text as valid UTF-8 that stays on one line and cannot steer a terminal. Control characters, and bytes that
/// are not UTF-8, are spelled out as \xNN. The result is cut between characters to at most `max_bytes`.
std::string printable(std::string_view text, std::size_t max_bytes = std::string::npos);

/// Outside text, made `printable`, for an element or a quoted attribute of HTML or XML.
std::string escape_html(std::string_view text);

/// Changes only ASCII letters, whatever the locale.
std::string lower_case(std::string_view text);

// Reading text files, however they were saved.

inline constexpr std::string_view utf8_mark = "\xef\xbb\xbf";

/// Turns UTF-16 into UTF-8, byte-order mark and all, and leaves any other bytes as they are.
std::string without_utf16(std::string_view bytes);

/// Takes a line off the front of `rest`. Lines end in LF, CR or both.
std::string_view take_text_line(std::string_view& rest);

}  // namespace ghostnote
