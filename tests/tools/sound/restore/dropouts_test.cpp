#include "tools/sound/restore/dropouts.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/recordings.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::IsEmpty;

std::vector<Stretch> dropouts(const Audio& audio) {
    return find_dropouts(recording_of(audio));
}

TEST(Dropouts, ZerosHeldValuesAndDitherAreFoundAtAnyRate) {
    Random random(1);
    for (int trial = 0; trial < 36; ++trial) {
        const int rate = std::array{8000, 44100, 96000}[trial / 12];
        Audio audio{rate, 1 + trial % 2, white_noise(2 * rate, trial)};
        const auto start = static_cast<SampleIndex>(rate / 100 + random.below(rate / 2));
        const Stretch gap{start, start + rate / 50 + static_cast<SampleIndex>(random.below(rate / 4))};
        for (float& value : part(audio, gap)) {
            value = std::array{0.0F, 0.05F, random.noise() / 32768}[trial % 3];
        }
        const std::vector<Stretch> found = dropouts(audio);
        ASSERT_EQ(found.size(), 1U) << trial;
        EXPECT_NEAR(found[0].start, gap.start, 1) << trial;
        EXPECT_NEAR(found[0].end, gap.end, 1) << trial;
    }
}

TEST(Dropouts, SilenceAtEitherEndIsNone) {
    const Audio audio{.interleaved = white_noise(3 * second, 1)};
    EXPECT_THAT(dropouts(silenced(silenced(audio, {0, second}), {2 * second, 3 * second})), IsEmpty());
}

TEST(Dropouts, ARestThatTheSoundFadesIntoIsNone) {
    for (const SampleIndex fade : {480, 2400, 24000}) {
        for (const auto& sound : {white_noise(3 * second, 1), sine(3 * second, 220)}) {
            Audio audio = silenced({.interleaved = sound}, {second, 2 * second});
            for (SampleIndex i = 0; i < fade; ++i) {
                audio.interleaved[second - i] *= static_cast<float>(i) / static_cast<float>(fade);
            }
            EXPECT_THAT(dropouts(audio), IsEmpty()) << fade;
        }
    }
}

TEST(Dropouts, ANoteThatDiesAwayIsNoneButOneCutShortIs) {
    Audio notes{.interleaved = sine(3 * second, 330)};
    for (SampleIndex i = 0; i < 3 * second; ++i) {
        notes.interleaved[i] *= std::exp(-7.0F * static_cast<float>(i % second) / second);
    }
    EXPECT_THAT(dropouts(silenced(notes, {second * 7 / 10, second})), IsEmpty());
    EXPECT_THAT(dropouts(silenced(notes, {second / 7, second})), ::testing::SizeIs(1));
}

TEST(Dropouts, TheLastStepsOfASixteenBitDecayAreNone) {
    for (const double hz : {65, 110, 440}) {
        Audio notes{.interleaved = sine(2 * second, hz)};
        for (SampleIndex i = 0; i < 2 * second; ++i) {
            const float gain = std::exp(-20.0F * static_cast<float>(i % second) / second);
            notes.interleaved[i] = std::round(notes.interleaved[i] * gain * 32768) / 32768;
        }
        EXPECT_THAT(dropouts(notes), IsEmpty()) << hz;
    }
}

TEST(Dropouts, ClippingIsNone) {
    Audio audio{.interleaved = sine(second, 50, 2)};
    for (float& value : audio.interleaved) {
        value = std::clamp(value, -0.8F, 0.8F);
    }
    EXPECT_THAT(dropouts(audio), IsEmpty());
}

}  // namespace
}  // namespace ghostnote::testing
