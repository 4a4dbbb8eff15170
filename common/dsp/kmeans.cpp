#include "common/dsp/kmeans.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr float infinity = std::numeric_limits<float>::infinity();
constexpr std::size_t no_cluster = std::numeric_limits<std::size_t>::max();

struct Points {
    std::span<const float> values;
    std::size_t dimension;

    [[nodiscard]] std::size_t size() const { return values.size() / dimension; }
    std::span<const float> operator[](std::size_t index) const { return values.subspan(index * dimension, dimension); }
};

void append(std::vector<float>& values, std::span<const float> point) {
    values.insert(values.end(), point.begin(), point.end());
}

/// Draws `count` of the points without replacement, or all of them if there are no more.
std::vector<float> sample(const Points& points, std::size_t count, Random& random) {
    std::vector<float> drawn;
    for (std::size_t index = 0; index < points.size(); ++index) {
        if (random.below(points.size() - index) < count) {
            append(drawn, points[index]);
            --count;
        }
    }
    return drawn;
}

/// k-means++: each centre is a point, drawn with a chance in proportion to its squared distance from those before.
std::vector<float> first_centres(const Points& points, std::size_t clusters, Random& random) {
    std::vector<float> centres;
    std::vector<float> distances(points.size(), infinity);
    std::vector<double> cumulative(points.size());
    std::size_t chosen = random.below(points.size());
    for (std::size_t cluster = 0; cluster < clusters && chosen < points.size(); ++cluster) {
        append(centres, points[chosen]);
        double total = 0;
        for (std::size_t index = 0; index < points.size(); ++index) {
            distances[index] = std::min(distances[index], squared_distance(points[index], points[chosen]));
            cumulative[index] = total += distances[index];
        }
        // Once every point is a centre the total is 0, and this finds the end.
        chosen = std::ranges::upper_bound(cumulative, random.uniform() * total) - cumulative.begin();
    }
    return centres;
}

/// The index of the nearest centre to each point.
GHOSTNOTE_VECTORISED std::vector<std::size_t> label(const Points& points, const Points& centres) {
    // With the centres stored one axis after another, the inner loop runs across all of them at once.
    const std::size_t clusters = centres.size();
    std::vector<float> by_axis(centres.values.size());
    for (std::size_t i = 0; i < by_axis.size(); ++i) {
        by_axis[i] = centres[i % clusters][i / clusters];
    }
    std::vector<std::size_t> labels(points.size());
    std::vector<float> distances(clusters);
    for (std::size_t index = 0; index < labels.size(); ++index) {
        std::ranges::fill(distances, 0.0F);
        for (std::size_t axis = 0; axis < points.dimension; ++axis) {
            const float value = points[index][axis];
            const float* row = by_axis.data() + axis * clusters;
#pragma omp simd
            for (std::size_t cluster = 0; cluster < clusters; ++cluster) {
                distances[cluster] += (row[cluster] - value) * (row[cluster] - value);
            }
        }
        labels[index] = std::ranges::min_element(distances) - distances.begin();
    }
    return labels;
}

/// Numbers the clusters in the order of their first points, which drops the empty ones, and finds their means.
Clustering gather(const Points& points, std::vector<std::size_t> labels) {
    std::vector<std::size_t> numbers(std::ranges::max(labels) + 1, no_cluster);
    std::vector<double> counts;
    std::vector<double> sums;
    for (std::size_t index = 0; index < labels.size(); ++index) {
        std::size_t& number = numbers[labels[index]];
        if (number == no_cluster) {
            number = counts.size();
            counts.push_back(0);
            sums.resize(sums.size() + points.dimension);
        }
        labels[index] = number;
        ++counts[number];
        for (std::size_t axis = 0; axis < points.dimension; ++axis) {
            sums[number * points.dimension + axis] += points[index][axis];
        }
    }
    std::vector<float> centres(sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) {
        centres[i] = static_cast<float>(sums[i] / counts[i / points.dimension]);
    }
    return {.labels = std::move(labels), .centres = std::move(centres)};
}

std::vector<float> fit_centres(const Points& points, const KMeansSettings& settings, Random& random) {
    Clustering fit{.centres = first_centres(points, settings.clusters, random)};
    for (int iteration = 0; iteration < settings.max_iterations; ++iteration) {
        std::vector<std::size_t> labels = label(points, {fit.centres, points.dimension});
        if (labels == fit.labels) {
            break;
        }
        fit = gather(points, std::move(labels));
    }
    return fit.centres;
}

std::vector<std::size_t> representatives(const Points& points, const Points& centres,
                                         std::span<const std::size_t> labels) {
    std::vector<std::size_t> nearest(centres.size());
    std::vector<float> least(centres.size(), infinity);
    for (std::size_t index = 0; index < labels.size(); ++index) {
        const std::size_t cluster = labels[index];
        const float distance = squared_distance(points[index], centres[cluster]);
        if (distance < least[cluster]) {
            least[cluster] = distance;
            nearest[cluster] = index;
        }
    }
    return nearest;
}

}  // namespace

Clustering kmeans(std::span<const float> points, std::size_t dimension, const KMeansSettings& settings) {
    const Points all{points, dimension};
    if (all.size() == 0) {
        return {};
    }
    Random random(settings.seed);
    const std::vector<float> training = sample(all, std::max(settings.max_training_points, settings.clusters), random);
    const std::vector<float> centres = fit_centres({training, dimension}, settings, random);
    Clustering result = gather(all, label(all, {centres, dimension}));
    result.representatives = representatives(all, {result.centres, dimension}, result.labels);
    return result;
}

}  // namespace ghostnote
