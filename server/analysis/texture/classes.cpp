#include "server/analysis/texture/classes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "server/analysis/texture/scatter.hpp"

namespace ghostnote {
namespace {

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
