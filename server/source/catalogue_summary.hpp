#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "common/base/audio.hpp"

namespace ghostnote {

/// What a server has to offer.
struct CatalogueSummary {
    struct Item {
        std::string name;
        std::string title;
        SampleIndex samples = 0;  ///< 0 if that is not known.
    };

    std::vector<Item> items;  ///< The first of those that can be played.
    std::size_t playable = 0;
    std::size_t unreadable = 0;
    std::uint64_t analyses = 0;
    std::uint64_t cache_hits = 0;
};

}  // namespace ghostnote
