#include "server/input/tags.hpp"

#include <algorithm>
#include <cstdint>

#include <iconv.h>

namespace ghostnote {
namespace {

/// Nothing if the charset is unknown, or the text is not valid in it.
std::optional<std::string> to_utf8(std::string text, std::string_view charset) {
    constexpr std::size_t max_charset_bytes = 32;
    const auto is_of_name = [](char c) {
        return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '-' || c == '_';
    };
    const std::string name = lower_case(charset);
    if (name.empty() || name.size() > max_charset_bytes || !std::ranges::all_of(name, is_of_name)) {
        return std::nullopt;
    }
    iconv_t converter = ::iconv_open("UTF-8", name.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) == -1) {
        return std::nullopt;
    }
    std::string converted(4 * text.size(), '\0');
    char* in = text.data();
    char* out = converted.data();
    std::size_t in_left = text.size();
    std::size_t out_left = converted.size();
    ::iconv(converter, &in, &in_left, &out, &out_left);
    ::iconv(converter, nullptr, nullptr, &out, &out_left);  // Some charsets hold a letter back for an accent.
    ::iconv_close(converter);
    converted.resize(converted.size() - out_left);
    return in_left == 0 ? std::optional(converted) : std::nullopt;
}

std::string tag_text(std::string_view text, std::string_view charset) {
    // Windows-1252 is Latin-1 with quotes and dashes where that has controls, and is what "Latin-1" sources send.
    for (const std::string_view guess : std::initializer_list<std::string_view>{charset, "UTF-8", "CP1252", "LATIN1"}) {
        if (const auto converted = to_utf8(std::string(text), guess)) {
            return printable(trim(*converted), max_title_bytes);
        }
    }
    return printable(trim(text), max_title_bytes);
}

}  // namespace

Tags tags_from(std::string_view title, std::string_view artist, std::string_view album, std::string_view charset) {
    return {tag_text(title, charset), {tag_text(artist, charset), tag_text(album, charset)}};
}

std::optional<std::string_view> icy_title(std::string_view metadata) {
    constexpr std::string_view opening = "StreamTitle='";
    const std::size_t start = metadata.find(opening);
    if (start == std::string_view::npos) {
        return std::nullopt;
    }
    metadata.remove_prefix(start + opening.size());
    // ICY escapes nothing, so a title may hold quotes.
    return metadata.substr(0, std::min(metadata.find("';"), metadata.rfind('\'')));
}

}  // namespace ghostnote
