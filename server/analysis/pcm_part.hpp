#pragma once

#include <cstddef>

#include "server/analysis/track.hpp"

namespace ghostnote {

/// A part from `first_pcm_part` on: the hit that a codebook entry models, cut from the track's own packets. That is the
/// entry of C-UEP, the scheme before Zhu's. It takes as long as decoding six frames. Empty if there is no such part.
Bytes pcm_part(const Track& track, std::size_t number);

}  // namespace ghostnote
