#include "server/analysis/texture/analysis.hpp"

#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "server/analysis/texture/classes.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/textures.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::FieldsAre;

TEST(TextureEvents, AreTheRunsAboveTheLowerQuartile) {
    const std::vector<float> gains{1, 1, 9, 4, 1.1F, 1, 0.9F, 1, 3};
    EXPECT_THAT(find_events(gains, 10), ElementsAre(FieldsAre(2, 2), FieldsAre(8, 1)));
    EXPECT_THAT(find_events(std::vector<float>(9, 1), 10), ElementsAre());
}

TEST(TextureEvents, ALongRunIsCutWhereItIsWeakest) {
    const std::vector<float> gains{1, 1, 1, 1, 9, 9, 9, 9, 3, 9, 9, 9};
    EXPECT_THAT(find_events(gains, 6), ElementsAre(FieldsAre(4, 5), FieldsAre(9, 3)));
}

TEST(TextureEvents, EachBurstIsOneEventAtAnyRate) {
    for (const int rate : {16'000, 44'100, 192'000}) {
        const TextureAnalysis analysis(crackle(2, rate).interleaved, Framing(rate), {.longest_event = 255});
        EXPECT_NEAR(analysis.events().size(), 20, 2) << rate;
    }
}

TEST(FrequencyDomainLpc, ABurstOfTwoMillisecondsKeepsItsEnergyInPlace) {
    const Framing framing(sample_rate);
    constexpr std::size_t frame = 20;
    constexpr std::size_t length = 96;
    for (const std::size_t offset : {150, 400, 777}) {
        std::vector<float> sound = white_noise(24'000, 1, 0.001F);
        add_scaled(std::span(sound).subspan(frame * framing.hop() + offset, length), white_noise(length, 2), 1.0F);
        TextureAnalysis analysis(sound, framing, {.longest_event = 255});
        std::array<ReflectionCode, envelope_order> codes{};
        encode_reflections(analysis.envelope(frame), codes);
        std::vector<float> envelope(framing.frame);
        AllPoleAxis::over_time(framing).draw(codes, envelope);
        to_envelope(envelope, sine_window(framing.frame));
        EXPECT_GT(energy(std::span(envelope).subspan(offset, length)) / energy(envelope), 0.85) << offset;
    }
}

TEST(TextureFilter, HasTheResponseAskedForAndNoDelay) {
    const Framing framing(sample_rate);
    std::vector<float> wanted(framing.bins());
    AllPoleAxis::over_frequency(framing).draw(std::array<ReflectionCode, 3>{-60, 40, 10}, wanted);
    FrameFilter filter(framing.bins());
    FilterDesigner(framing).design(wanted, filter);
    for (std::size_t bin = 0; bin < wanted.size(); ++bin) {
        ASSERT_NEAR(std::norm(filter[bin]) / wanted[bin], 1, 0.01) << bin;
    }
    std::vector<float> impulse(2 * framing.taps);
    impulse[1000] = 1;
    apply_filter(impulse, filter);
    EXPECT_GT(energy(std::span(impulse).subspan(1000, 48)) / energy(impulse), 0.95);
}

TEST(ScatterCriterion, FindsHowManyCloudsThereAre) {
    for (const std::size_t clouds : {2, 5, 9}) {
        std::vector<float> points = white_noise(3 * 100 * clouds, 1);
        const std::vector<float> centres = white_noise(3 * clouds, 2, 5);
        for (std::size_t i = 0; i < points.size(); ++i) {
            points[i] += centres[i % centres.size()];
        }
        EXPECT_EQ(cluster_by_scatter(points, 3, 2, 20).representatives.size(), clouds);
    }
}

TEST(ScatterCriterion, CopesWithFewerPointsThanDimensions) {
    EXPECT_EQ(cluster_by_scatter(white_noise(3 * 40, 1), 40, 2, 20).labels.size(), 3U);
    EXPECT_EQ(cluster_by_scatter(std::vector<float>(5 * 40), 40, 2, 20).representatives.size(), 1U);
}

}  // namespace
}  // namespace ghostnote::testing
