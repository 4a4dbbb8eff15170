#include "server/analysis/analyse.hpp"

#include <algorithm>
#include <limits>

#include <gmock/gmock.h>

#include "common/base/error.hpp"
#include "common/base/parallel.hpp"
#include "common/conceal/history.hpp"
#include "proto/header/header.hpp"
#include "server/analysis/pointer_search.hpp"
#include "server/analysis/runs.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;

TEST(Analyse, TheResultIsTheSameForAnyNumberOfThreads) {
    const Audio audio = compose(2, 1);
    const Track one = track_of(audio, {.threads = 1});
    const Track five = track_of(audio, {.threads = 5});
    EXPECT_EQ(one.header, five.header);
    EXPECT_EQ(one.damage, five.damage);
}

TEST(Analyse, TheHeaderKeepsToItsRateAndAllOfItToTheBitRate) {
    const Track track = track_of(compose(10.3, 1), {.bitrate = 48'000});
    const auto bitrate_of = [&](std::size_t bytes) { return 8 * static_cast<double>(bytes) / track.facts.seconds(); };
    EXPECT_EQ(track.header.size(), 4);
    EXPECT_LE(bitrate_of(track.header_bytes()), 2500);
    EXPECT_NEAR(bitrate_of(track.header_bytes() + track.packets.bytes()), 48'000, 480);
}

TEST(Analyse, DamageIsGreatestWhereNothingCanStandIn) {
    Audio audio{.interleaved = sine(sample_rate, 440, 0.1F)};
    add_scaled(std::span(audio.interleaved).subspan(30 * frame_samples + 200, 300), white_noise(300, 1, 0.3F), 1);
    const std::vector<std::uint8_t> damage = track_of(audio).damage;
    EXPECT_EQ(std::max_element(damage.begin() + 5, damage.end() - 5) - damage.begin(), 30);
}

TEST(Analyse, SilenceAndASingleSampleWorkButNoSoundAtAllIsRefused) {
    EXPECT_LT(track_of({.interleaved = std::vector<float>(sample_rate)}).header_bytes(), 200);
    EXPECT_EQ(track_of({.interleaved{0.5F}}).packets.size(), 1);
    EXPECT_THROW(track_of({}), Error);
}

TEST(PointerSearch, FindsARepeatToTheSampleEvenAtTheLongestLag) {
    constexpr int lag = max_lag - 12'345;
    constexpr FrameIndex first = max_lag / frame_samples + 200;
    std::vector<float> sound(std::size_t{first + 30} * frame_samples);
    std::vector<float> passage = white_noise(std::size_t{20} * frame_samples, 1);
    multiply(passage, passage, sine(passage.size(), 7, 1));
    std::ranges::copy(passage, sound.begin() + first * frame_samples);
    std::ranges::copy(passage, sound.begin() + first * frame_samples - lag);
    PointerSearch search(2);
    search.push(sound);
    EXPECT_THAT(search.find(first, 20), Each(lag));
}

TEST(Runs, OneLagIsKeptThroughAFrameWhereAnotherIsOnlySlightlyBetter) {
    const std::vector<std::vector<std::int32_t>> candidates{{}, {}, {200}, {}, {100}};
    const auto mismatch = [](int frame, std::int32_t lag) { return (lag == 200) == (frame == 2) ? 0.0F : 1.0F; };
    EXPECT_THAT(cheapest_runs(candidates, 0.6F, mismatch), Each(100));
    EXPECT_THAT(cheapest_runs(candidates, 0.4F, mismatch), ElementsAre(100, 100, 200, 100, 100));
}

TEST(Runs, AFrameThatNoLagServesGetsNone) {
    const std::vector<std::vector<std::int32_t>> candidates{{}, {}, {100}};
    const auto mismatch = [](int frame, std::int32_t) {
        return frame == 0 ? std::numeric_limits<float>::infinity() : 0;
    };
    EXPECT_THAT(cheapest_runs(candidates, 1, mismatch), ElementsAre(0, 100, 100));
}

TEST(ParallelFor, RunsEachJobOnceAndPassesOnAFailure) {
    std::vector<int> runs(1000);
    parallel_for(runs.size(), 4, [&runs](std::size_t index, unsigned) { ++runs[index]; });
    EXPECT_THAT(runs, Each(1));
    const auto fail_late = [](std::size_t index, unsigned) {
        if (index == 900) {
            throw Error("failed");
        }
    };
    EXPECT_THROW(parallel_for(1000, 4, fail_late), Error);
}

}  // namespace
}  // namespace ghostnote::testing
