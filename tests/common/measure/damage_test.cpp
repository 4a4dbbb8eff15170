#include "common/measure/damage.hpp"

#include <algorithm>

#include <gtest/gtest.h>

#include "common/base/error.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

Audio tones() {
    Audio audio{.interleaved = sine(sample_rate, 440)};
    add_scaled(audio.interleaved, sine(sample_rate, 3000), 0.2F);
    return audio;
}

TEST(SpreadingFunction, FallsTenDecibelsAnErbUpwardsAndTwentyFiveDownwards) {
    const SpreadingFunction spreading(std::vector{erb_to_hz(10), erb_to_hz(11), erb_to_hz(12)});
    const std::vector<float> powers{0, 1, 0};
    EXPECT_NEAR(power_to_db(spreading.mask(0, powers)), -25, 1e-3);
    EXPECT_NEAR(power_to_db(spreading.mask(1, powers)), 0, 1e-3);
    EXPECT_NEAR(power_to_db(spreading.mask(2, powers)), -10, 1e-3);
}

TEST(Damage, AnExactCopyHasNone) {
    const Damage damage = measure_damage(tones(), tones());
    EXPECT_EQ(damage.envelope, 0);
    EXPECT_EQ(damage.detail, 0);
}

TEST(Damage, AHoleScoresWhatTheReferenceImplementationGives) {
    Audio holed = tones();
    std::fill_n(holed.interleaved.begin() + 20'000, 2000, 0.0F);
    const Damage damage = measure_damage(tones(), holed);
    EXPECT_NEAR(damage.envelope, 6.559, 0.01 * damage.envelope);
    EXPECT_NEAR(damage.detail, 0.1177, 0.01 * damage.detail);
}

TEST(Damage, SoundsOfDifferentLengthsAreRefused) {
    EXPECT_THROW(measure_damage(tones(), {.interleaved = sine(1000, 440)}), Error);
}

}  // namespace
}  // namespace ghostnote::testing
