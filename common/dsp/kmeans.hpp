#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace ghostnote {

struct KMeansSettings {
    std::size_t clusters = 1;  ///< At least 1.
    std::uint64_t seed = 1;
    int max_iterations = 30;
    /// The centres are fitted to a random sample of this many points, if there are more. That bounds the time but for
    /// one last pass, which labels them all.
    std::size_t max_training_points = 8192;
};

/// No cluster is empty, and they are numbered in the order of their first points.
struct Clustering {
    std::vector<std::size_t> labels;           ///< For each point, its cluster.
    std::vector<float> centres;                ///< For each cluster in turn, the mean of its points.
    std::vector<std::size_t> representatives;  ///< For each cluster, its point that is nearest to the centre.
};

/// Clusters by Euclidean distance, with Lloyd's algorithm from a k-means++ start. `points` holds one point after
/// another, each of `dimension` (at least 1) finite values. There are fewer clusters than asked for if there are too
/// few distinct points. The same arguments always give the same result.
Clustering kmeans(std::span<const float> points, std::size_t dimension, const KMeansSettings& settings);

}  // namespace ghostnote
