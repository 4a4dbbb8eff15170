#pragma once

#include <vector>

#include "tools/sound/recording.hpp"

namespace ghostnote {

/// Finds, in order, where the sound breaks off in every channel and later comes back. A drop-out holds one value for
/// 2 ms or more, or steady noise under -60 dBFS for 10 ms or more. Silence at either end of the recording, a rest
/// that the sound fades or dies away into, and clipping are not drop-outs.
std::vector<Stretch> find_dropouts(const Recording& recording);

}  // namespace ghostnote
