#pragma once

#include <string>

#include "common/base/audio.hpp"
#include "common/base/credits.hpp"

namespace ghostnote {

/// Where a piece of music lies within a stream, as an entry of a cue sheet says.
struct Cue {
    std::string title;        ///< UTF-8, and not to be trusted.
    SampleIndex start = 0;    ///< In the stream's input, so it is decoded the pre-skip later.
    SampleIndex samples = 0;  ///< 0 if that is not known.
    Credits credits;

    bool operator==(const Cue&) const = default;
};

}  // namespace ghostnote
