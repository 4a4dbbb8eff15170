#include "server/analysis/texture/classes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// Added to each variance, since the determinant of fewer points than dimensions is 0.
constexpr double least_variance = 1e-4;

/// From a single start, k-means often leaves two clouds in one cluster, and a greater count then wins.
constexpr std::uint64_t starts = 3;

/// The logarithm of the determinant of the scatter within the clusters, which is the sum of the outer products of each
/// point's offset from its centre.
double log_scatter_within(std::span<const float> points, std::size_t dimension, const Clustering& clusters) {
    const auto rows = static_cast<Eigen::Index>(dimension);
    const Eigen::Map<const Eigen::MatrixXf> columns(points.data(), rows, std::ssize(clusters.labels));
    const Eigen::Map<const Eigen::MatrixXf> centres(clusters.centres.data(), rows, std::ssize(clusters.centres) / rows);
    const Eigen::MatrixXd offsets = (columns - centres(Eigen::seqN(0, rows), clusters.labels)).cast<double>();
    Eigen::MatrixXd scatter = offsets * offsets.transpose();
    scatter.diagonal().array() += least_variance * static_cast<double>(offsets.cols());
    return scatter.ldlt().vectorD().array().log().sum();
}

constexpr std::size_t colour_regions = 4;
constexpr std::size_t features = 2 + colour_regions;
constexpr float db_per_unit = 10;  // Counts as much as four times the length.
constexpr std::size_t least_events_per_class = 4;

float level_of(std::span<const float> bands) {
    const float mean = std::reduce(bands.begin(), bands.end()) / static_cast<float>(bands.size());
    return power_to_db(mean + level_power(1)) / db_per_unit;
}

/// The event's energy comes first.
void append_features(const TextureAnalysis& analysis, const FrameRun& event, std::vector<float>& points) {
    std::vector<float> bands(analysis.bands().count());
    for (std::size_t frame = event.first; frame < event.first + event.count; ++frame) {
        add_scaled(bands, analysis.excess_bands(frame), 1.0F);
    }
    const float level = level_of(bands);
    points.push_back(level);
    points.push_back(std::log2(static_cast<float>(event.count)) / 2);
    for (std::size_t region = 0; region < colour_regions; ++region) {
        const std::size_t from = region * bands.size() / colour_regions;
        const std::size_t to = (region + 1) * bands.size() / colour_regions;
        points.push_back(level_of(std::span(bands).subspan(from, to - from)) - level);
    }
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
            const double score =
                log_scatter_within(points, dimension, clusters) + 2 * std::log(static_cast<double>(count));
            if (score < least) {
                least = score;
                best = std::move(clusters);
            }
        }
    }
    return best;
}

std::vector<std::vector<FrameRun>> classify_events(const TextureAnalysis& analysis, std::size_t fewest,
                                                   std::size_t most) {
    const std::vector<FrameRun>& events = analysis.events();
    std::vector<float> points;
    for (const FrameRun& event : events) {
        append_features(analysis, event, points);
    }
    const Clustering clusters =
        cluster_by_scatter(points, features, fewest, std::clamp(events.size() / least_events_per_class, fewest, most));

    std::vector<std::size_t> order(events.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t index) { return points[index * features]; });
    std::vector<std::vector<FrameRun>> classes(clusters.representatives.size());
    for (const std::size_t index : order) {
        classes[clusters.labels[index]].push_back(events[index]);
    }
    return classes;
}

}  // namespace ghostnote
