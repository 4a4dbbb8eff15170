#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "server/track/track.hpp"

namespace ghostnote {

/// The tracks that a server offers, by name. A track never moves or changes once it is added.
class Catalogue {
public:
    struct Entry {
        Track track;
        std::uint32_t checksum = 0;  ///< CRC-32 of the packets and the header.
    };

    /// Returns the track's name: the stem, with -2, -3 and so on after it if that is taken.
    std::string add(std::string_view stem, Track track);

    /// Null if there is none.
    [[nodiscard]] const Entry* find(std::string_view name) const;

private:
    std::map<std::string, Entry, std::less<>> tracks_;
};

}  // namespace ghostnote
