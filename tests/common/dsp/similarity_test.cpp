#include <algorithm>

#include "common/dsp/aligner.hpp"
#include "common/dsp/features.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(Aligner, FindsAQuietNoisyCopyToTheSample) {
    check_property([](std::uint64_t seed) {
        const std::vector<float> searched = white_noise(1500, seed);
        const auto offset = *rc::gen::inRange<std::size_t>(0, 1001);
        std::vector<float> wanted = white_noise(500, seed + 1, 0.005F);
        add_scaled(wanted, std::span(searched).subspan(offset), 0.1F);
        RC_ASSERT(Aligner(1500).align(wanted, searched) == offset);
    });
}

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
