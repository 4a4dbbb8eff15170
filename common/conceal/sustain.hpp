#pragma once

#include <optional>

#include "common/conceal/excerpt.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"

// A held note, carried through a long gap by looping its last few periods. Its pointers are short, so they soon lead
// into the gap itself, and frames repeated at random would each land at another phase. Nothing here allocates.
namespace ghostnote {

/// The length of the loop, if the sound before the gap's first lost frame repeats closely.
std::optional<int> find_sustain(const Gap& gap, const History& history, Excerpt& scratch);

/// The donor: the `loop` samples before that frame, over and over.
void cut_sustain(const Gap& gap, const History& history, int loop, Excerpt& out);

}  // namespace ghostnote
