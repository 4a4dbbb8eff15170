#pragma once

#include <cstddef>
#include <vector>

#include "server/analysis/texture/analysis.hpp"

namespace ghostnote {

/// Sorts the events of an analysis into classes, by their strength, length and colour. The scatter criterion chooses
/// how many, from `fewest` to `most`. No class is empty, and in each the events run from weakest to strongest.
std::vector<std::vector<FrameRun>> classify_events(const TextureAnalysis& analysis, std::size_t fewest,
                                                   std::size_t most);

}  // namespace ghostnote
