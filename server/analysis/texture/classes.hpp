#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/kmeans.hpp"
#include "server/analysis/texture/analysis.hpp"

namespace ghostnote {

/// Clusters with k-means for each count c from `fewest` to `most`, and keeps the one with the least c^2 F. F is the
/// scatter criterion: the determinant of the scatter within the clusters over that of the total scatter. Cutting
/// an even cloud in c pieces divides F by c^2, so a cluster is added only if it does better than that.
/// There are fewer than `fewest` clusters only if there are too few distinct points.
Clustering cluster_by_scatter(std::span<const float> points, std::size_t dimension, std::size_t fewest,
                              std::size_t most);

/// Sorts the events of an analysis into classes, by their strength, length and colour. The scatter criterion chooses
/// how many, from `fewest` to `most`. No class is empty, and in each the events run from weakest to strongest.
std::vector<std::vector<FrameRun>> classify_events(const TextureAnalysis& analysis, std::size_t fewest,
                                                   std::size_t most);

}  // namespace ghostnote
