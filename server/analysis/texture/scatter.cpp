#include "server/analysis/texture/scatter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

namespace ghostnote {
namespace {

/// Added to each variance, since the determinant of fewer points than dimensions is 0.
constexpr double least_variance = 1e-4;

/// From a single start, k-means often leaves two clouds in one cluster, and a greater count then wins.
constexpr std::uint64_t starts = 3;

void add_to_row(std::span<double> row, std::span<const double> other, double weight) {
    std::ranges::transform(row, other, row.begin(), [weight](double a, double b) { return a + weight * b; });
}

/// The sum of the outer products of each point's offset from its centre, row after row.
std::vector<double> scatter_within(std::span<const float> points, std::size_t dimension, const Clustering& clusters) {
    std::vector<double> matrix(dimension * dimension);
    std::vector<double> offset(dimension);
    for (std::size_t index = 0; index < clusters.labels.size(); ++index) {
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            offset[axis] =
                points[index * dimension + axis] - clusters.centres[clusters.labels[index] * dimension + axis];
            matrix[axis * dimension + axis] += least_variance;
        }
        for (std::size_t row = 0; row < dimension; ++row) {
            add_to_row(std::span(matrix).subspan(row * dimension, dimension), offset, offset[row]);
        }
    }
    return matrix;
}

/// By Gaussian elimination, which needs no pivoting for a positive definite matrix.
double log_determinant(std::vector<double> matrix, std::size_t dimension) {
    const auto row = [&](std::size_t index) { return std::span(matrix).subspan(index * dimension, dimension); };
    double sum = 0;
    for (std::size_t pivot = 0; pivot < dimension; ++pivot) {
        sum += std::log(row(pivot)[pivot]);
        for (std::size_t below = pivot + 1; below < dimension; ++below) {
            add_to_row(row(below), row(pivot), -row(below)[pivot] / row(pivot)[pivot]);
        }
    }
    return sum;
}

}  // namespace

Clustering cluster_by_scatter(std::span<const float> points, std::size_t dimension, std::size_t fewest,
                              std::size_t most) {
    Clustering best;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t count = fewest; count <= most && !points.empty(); ++count) {
        for (std::uint64_t seed = 1; seed <= starts; ++seed) {
            Clustering clusters = kmeans(points, dimension, {.clusters = count, .seed = seed});
            // The total scatter is the same for every count, so it drops out.
            const double score = log_determinant(scatter_within(points, dimension, clusters), dimension) +
                                 2 * std::log(static_cast<double>(count));
            if (score < least) {
                least = score;
                best = std::move(clusters);
            }
        }
    }
    return best;
}

}  // namespace ghostnote
