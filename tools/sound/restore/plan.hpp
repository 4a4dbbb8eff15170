#pragma once

#include <vector>

#include "tools/sound/restore/moments.hpp"

namespace ghostnote {

/// Another passage that suits a place nearly as well as its donor.
struct Alternative {
    SampleIndex lag = 0;
    float weight = 0;  ///< The donor's own is 1.
};

/// A part of a gap, and the intact sound that is to fill it.
struct Patch {
    Stretch place;
    SampleIndex lag = 0;  ///< From the place to the donor.
    std::vector<Alternative> alternatives;
};

/// Chooses, by dynamic programming from one edge to the other, the patches that fill `gap` in order. Each donor has
/// `margin` intact samples on both sides. Empty if the recording has too little intact sound within a minute.
std::vector<Patch> plan_patches(MomentFeatures& features, Stretch gap, SampleIndex margin);

}  // namespace ghostnote
