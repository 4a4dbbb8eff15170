#include "server/source/m3u.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include <boost/locale/encoding_utf.hpp>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using boost::locale::conv::utf_to_utf;

/// Windows-1252 is Latin-1 but for the 32 bytes from 0x80.
std::string from_windows_1252(std::string_view bytes) {
    constexpr std::u16string_view from_0x80 = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
    static_assert(from_0x80.size() == 32);
    std::u16string units;
    for (const char letter : bytes) {
        const auto byte = static_cast<std::uint8_t>(letter);
        units += byte >= 0x80 && byte < 0xa0 ? from_0x80[byte - 0x80] : char16_t{byte};
    }
    return utf_to_utf<char>(units);
}

/// Each line is judged by itself, because lists are joined together, marks and all.
std::string decoded_line(std::string_view line) {
    const bool is_utf8 = utf_to_utf<char>(line.data(), line.data() + line.size()) == line;
    return is_utf8 ? std::string(line) : from_windows_1252(line);
}

/// What follows the first comma outside quotes, in `123 name="a,b",Title`.
std::string_view title_in(std::string_view information) {
    bool quoted = false;
    const auto* comma = std::ranges::find_if(information, [&quoted](char letter) {
        quoted = quoted != (letter == '"');
        return letter == ',' && !quoted;
    });
    return comma == information.end() ? "" : trim({comma + 1, information.end()});
}

}  // namespace

std::vector<M3uEntry> parse_m3u(std::string_view bytes) {
    constexpr std::string_view information = "#EXTINF:";
    const std::string text = without_utf16(bytes);
    std::vector<M3uEntry> entries;
    std::string title;
    std::size_t number = 1;
    for (std::string_view rest = text; !rest.empty(); ++number) {
        std::string_view undecoded = take_text_line(rest);
        take_prefix(undecoded, utf8_mark);
        const std::string decoded = decoded_line(undecoded);
        const std::string_view line = trim(decoded);
        if (equal_ignoring_case(line.substr(0, information.size()), information)) {
            title = title_in(line);
        } else if (!line.empty() && !line.starts_with('#') && line != "\x1a") {  // DOS ends a file with Ctrl-Z.
            entries.push_back({number, std::string(line), std::exchange(title, {}), std::string(trim(undecoded))});
        }
    }
    return entries;
}

}  // namespace ghostnote
