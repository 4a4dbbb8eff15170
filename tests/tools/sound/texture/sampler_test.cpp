#include "tools/sound/texture/sampler.hpp"

#include <utility>
#include <vector>

#include <gtest/gtest.h>

#include "server/analysis/texture/analysis.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(TextureSampler, KeepsAShortRecordingAsItIs) {
    const std::vector<float> sound = white_noise(2 * 12'345, 1);
    TextureSampler sampler(1000, 2);
    sampler.add(std::span(sound).first(100));
    sampler.add(std::span(sound).subspan(100));
    EXPECT_EQ(std::move(sampler).finish().interleaved, sound);
}

TEST(TextureSampler, DrawsTwoMinutesFromAllOfAnHour) {
    TextureSampler sampler(1000, 1);
    for (int second = 0; second < 3600; ++second) {
        sampler.add(white_noise(1000, second, second < 1800 ? 0.01F : 0.1F));
    }
    const std::vector<float> kept = std::move(sampler).finish().interleaved;
    EXPECT_NEAR(kept.size(), 120'000, 2000);
    EXPECT_NEAR(level_db(std::span(kept).first(30'000)), -40, 0.5);
    EXPECT_NEAR(level_db(std::span(kept).last(30'000)), -20, 0.5);
}

TEST(TextureSampler, DoesNotMissTheOnlySoundInALongSilence) {
    TextureSampler sampler(1000, 1);
    for (int second = 0; second < 3600; ++second) {
        sampler.add(second == 2000 ? white_noise(1000, 1) : std::vector<float>(1000));
    }
    EXPECT_FALSE(is_silent(std::move(sampler).finish().interleaved));
}

}  // namespace
}  // namespace ghostnote::testing
