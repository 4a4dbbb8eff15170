#pragma once

#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "tools/sound/wavelet/model.hpp"

namespace ghostnote::wavelet {

/// What to hear of a note. With the same seed, parts add up to the whole.
struct Parts {
    bool transients = true;
    bool harmonics = true;
    bool noise = true;

    /// Only the noise of this scale, from 1, which lies midway between the harmonics, up to the model's levels.
    std::optional<int> scale;

    /// Only the noise of this sideband. 2k - 1 lies under harmonic k and 2k above it.
    std::optional<int> sideband;
};

/// Mono, and of the note's own rate and length. The seed picks the noise.
Audio render_note(const NoteModel& model, const Parts& parts = {}, std::uint64_t seed = 1);

}  // namespace ghostnote::wavelet
