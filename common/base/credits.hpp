#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"

namespace ghostnote {

/// The limit on a title, and on each of the credits.
inline constexpr std::size_t max_title_bytes = 255;

/// Who made a track, and where it appeared. Each is UTF-8, is not to be trusted, and is empty if it is not known.
struct Credits {
    std::string artist;
    std::string album;

    bool operator==(const Credits&) const = default;
};

/// Credits from outside text: `printable`, within `max_title_bytes`, and without the spaces that pad old tags.
inline Credits printable_credits(std::string_view artist, std::string_view album) {
    return {printable(trim(artist), max_title_bytes), printable(trim(album), max_title_bytes)};
}

}  // namespace ghostnote
