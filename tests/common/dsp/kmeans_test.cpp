#include "common/dsp/kmeans.hpp"

#include <algorithm>

#include <gmock/gmock.h>

#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

TEST(KMeans, FindsGroupsWithTheirMeansAndMiddlePoints) {
    const std::vector<float> points{0, 0, 50, 50, 1, 0, 50, 51, 5, 0, 50, 55};
    const Clustering result = kmeans(points, 2, {.clusters = 2});
    EXPECT_THAT(result.labels, ElementsAre(0, 1, 0, 1, 0, 1));
    EXPECT_THAT(result.centres, ElementsAre(2, 0, 50, 52));
    EXPECT_THAT(result.representatives, ElementsAre(2, 3));
}

TEST(KMeans, HasNoMoreClustersThanDistinctPoints) {
    EXPECT_THAT(kmeans(std::vector<float>{3, 3, 7, 3}, 1, {.clusters = 9}).centres, ElementsAre(3, 7));
    EXPECT_THAT(kmeans({}, 4, {.clusters = 9}).centres, IsEmpty());
}

TEST(KMeans, LabelsEveryPointWhenTrainedOnASample) {
    std::vector<float> points = white_noise(3000, 1);
    for (std::size_t i = 0; i < points.size(); ++i) {
        const std::size_t group = i / 1000;
        points[i] += 100 * static_cast<float>(group);
    }
    const Clustering result = kmeans(points, 1, {.clusters = 3, .max_training_points = 50});
    for (std::size_t i = 0; i < points.size(); ++i) {
        ASSERT_EQ(result.labels.at(i), i / 1000);
    }
}

TEST(KMeans, IsRepeatableAndEachClusterHoldsItsRepresentative) {
    check_property([](std::uint64_t seed) {
        const auto dimension = *rc::gen::inRange<std::size_t>(1, 20);
        const std::vector<float> points = white_noise(dimension * *rc::gen::inRange<std::size_t>(1, 80), seed);
        const KMeansSettings settings{.clusters = *rc::gen::inRange<std::size_t>(1, 30), .seed = seed};
        const Clustering result = kmeans(points, dimension, settings);
        RC_ASSERT(result.labels == kmeans(points, dimension, settings).labels);
        RC_ASSERT(result.representatives.size() <= settings.clusters);
        RC_ASSERT(std::ranges::max(result.labels) + 1 == result.representatives.size());
        for (std::size_t cluster = 0; cluster < result.representatives.size(); ++cluster) {
            RC_ASSERT(result.labels.at(result.representatives[cluster]) == cluster);
        }
    });
}

}  // namespace
}  // namespace ghostnote::testing
