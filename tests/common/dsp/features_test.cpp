#include "common/dsp/features.hpp"

#include <vector>

#include <gtest/gtest.h>

#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(MostSimilar, RanksPassagesByPitchAndGivesEachOnce) {
    FeatureMeter meter(sample_rate);
    const auto features_of = [&meter](std::initializer_list<double> pitches) {
        std::vector<float> features;
        for (const double hz : pitches) {
            features.resize(features.size() + FeatureMeter::dimension);
            meter.measure(sine(meter.block_size(), hz), std::span(features).last(FeatureMeter::dimension));
        }
        return features;
    };
    const std::vector<Match> matches = most_similar(features_of({1000}), features_of({1040, 200, 1020, 1000, 5000}), 5);
    ASSERT_EQ(matches.size(), 2);
    EXPECT_EQ(matches[0].moment, 3);
    EXPECT_EQ(matches[1].moment, 0);
}

}  // namespace
}  // namespace ghostnote::testing
