#pragma once

#include "common/base/audio.hpp"

namespace ghostnote {

inline constexpr int section_frames = 500;  ///< 10 s

struct Section {
    std::uint32_t index = 0;
};

/// What the header has told the client so far. Allocates only when constructed.
class Guide {
public:
    /// How many sections past the one that is playing it can take without dropping one that is still of use.
    static constexpr int sections_ahead = 2;
};

}  // namespace ghostnote
