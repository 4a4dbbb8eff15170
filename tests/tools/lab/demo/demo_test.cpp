#include "tools/lab/demo/demo.hpp"

#include <numeric>

#include <gmock/gmock.h>

#include "tests/support/property.hpp"
#include "tools/lab/demo/comparison.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(DemoExcerpt, ItStartsWhereAskedOrAsLateAsItCan) {
    check_property([] {
        const auto samples = *rc::gen::inRange<SampleIndex>(1, 40);
        const auto start = *rc::gen::inRange<SampleIndex>(0, 40);
        const auto length = *rc::gen::inRange<SampleIndex>(1, 40);
        Audio audio{.channels = 2, .interleaved = std::vector<float>(2 * samples)};
        std::iota(audio.interleaved.begin(), audio.interleaved.end(), 0.0F);
        MemorySource source(audio);

        const DemoExcerpt excerpt = take_excerpt(source, start, length);
        const SampleIndex kept = std::min(length, samples);
        RC_ASSERT(excerpt.start == std::min(start, samples - kept));
        RC_ASSERT(excerpt.whole == (kept == samples));
        RC_ASSERT(std::ranges::equal(excerpt.audio.interleaved,
                                     std::span(audio.interleaved).subspan(2 * excerpt.start, 2 * kept)));
    });
}

TEST(Comparison, TheLongestGapsComeInOrderOfTimeAndInTheInputsTime) {
    const TraceLoss trace{{true, true, false, true, false, true, true, true, false, false, true, true, true}};
    const TrackFacts facts{.pre_skip = 312, .samples = 11'000};
    EXPECT_THAT(longest_gaps({trace, 1}, facts, 3),
                ElementsAre(LossGap{0, 1608}, LossGap{4488, 2880}, LossGap{9288, 1712}));
}

TEST(Comparison, ItSaysSoWhenGhostnoteIsWorseOrNothingWasHarmed) {
    const std::string text =
        describe({.clean = {.damage = {1, 1}}, .stock = {.damage = {3, 1}}, .repaired = {.damage = {4, 1}}});
    EXPECT_THAT(text, HasSubstr("envelope  Ghostnote suffers 50% more"));
    EXPECT_THAT(text, HasSubstr("detail    the losses did stock Opus no harm"));
}

}  // namespace
}  // namespace ghostnote::testing
