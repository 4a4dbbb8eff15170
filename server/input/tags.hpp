#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/base/credits.hpp"

// What a live source calls its music.
namespace ghostnote {

/// Each text is `printable`, and has at most `max_title_bytes`.
struct Tags {
    std::string title;
    Credits credits;

    bool operator==(const Tags&) const = default;
};

/// Tags from outside text in `charset`, as iconv names it. Text that is not valid there, or whose charset is empty or
/// unknown, is read as UTF-8 if it can be, and otherwise as Latin-1.
Tags tags_from(std::string_view title, std::string_view artist = {}, std::string_view album = {},
               std::string_view charset = {});

/// The title in a block of ICY metadata, such as "StreamTitle='Song';StreamUrl='';".
std::optional<std::string_view> icy_title(std::string_view metadata);

}  // namespace ghostnote
