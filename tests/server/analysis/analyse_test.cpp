#include "server/analysis/analyse.hpp"

#include <algorithm>

#include <gmock/gmock.h>

#include "common/base/error.hpp"
#include "common/dsp/vector.hpp"
#include "proto/header/header.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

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

}  // namespace
}  // namespace ghostnote::testing
