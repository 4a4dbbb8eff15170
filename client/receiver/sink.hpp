#pragma once

#include <functional>
#include <span>

namespace ghostnote {

/// Takes interleaved samples as they are played, at most a frame at a time. It may throw to end the playing.
using SampleSink = std::function<void(std::span<const float>)>;

}  // namespace ghostnote
