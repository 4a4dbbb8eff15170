#pragma once

#include "common/base/audio.hpp"

namespace ghostnote {

struct DemoExcerpt {
    Audio audio;
    SampleIndex start = 0;
    bool whole = false;  ///< Nothing was left out.
};

/// Takes `length` samples from `start`. From a source that ends too soon, it takes the last `length`.
DemoExcerpt take_excerpt(AudioSource& source, SampleIndex start, SampleIndex length);

}  // namespace ghostnote
