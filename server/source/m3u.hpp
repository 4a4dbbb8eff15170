#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ghostnote {

struct M3uEntry {
    std::size_t line = 0;   ///< From 1.
    std::string location;   ///< A path or a URL, in UTF-8, as the list spells it.
    std::string title;      ///< From the #EXTINF line before it, or empty. Not to be trusted.
    std::string undecoded;  ///< The location's own bytes, which a file that was named in an old code page has too.
};

/// Reads a list in UTF-8, in UTF-16 or, where a line is neither, in Windows-1252. Any bytes are some list.
std::vector<M3uEntry> parse_m3u(std::string_view bytes);

}  // namespace ghostnote
