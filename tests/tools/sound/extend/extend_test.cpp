#include "tools/sound/extend/extend.hpp"

#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/recordings.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

std::vector<float> extended(const Audio& audio, const ExtendSettings& settings) {
    std::vector<float> out;
    extend(recording_of(audio), settings,
           [&](std::span<const float> sound) { out.insert(out.end(), sound.begin(), sound.end()); });
    return out;
}

double frequency_of(std::span<const float> tone) {
    int rises = 0;
    for (std::size_t i = 1; i < tone.size(); ++i) {
        rises += tone[i - 1] < 0 && tone[i] >= 0 ? 1 : 0;
    }
    return rises * double{sample_rate} / static_cast<double>(tone.size());
}

/// From the quietest block of 10 ms to the loudest.
double level_range_db(std::span<const float> sound) {
    std::vector<double> levels;
    for (; sound.size() >= 480; sound = sound.subspan(480)) {
        levels.push_back(level_db(sound.first(480)));
    }
    return std::ranges::max(levels) - std::ranges::min(levels);
}

TEST(Extend, TheSeedDecidesTheOutput) {
    const Audio audio = compose(3, 1);
    EXPECT_TRUE(extended(audio, {.seconds = 4, .seed = 5}) == extended(audio, {.seconds = 4, .seed = 5}));
    EXPECT_FALSE(extended(audio, {.seconds = 4, .seed = 5}) == extended(audio, {.seconds = 4, .seed = 6}));
}

TEST(Extend, KeepsLengthAndLevelAtAnyRateAndSetting) {
    Random random(1);
    for (const int rate : {1000, 8000, 11025, 44100, 96000}) {
        for (const int channels : {1, 2}) {
            const Audio audio{rate, channels, white_noise(rate * channels, 2)};
            const double sign = channels == 1 ? 1 : -1;
            const std::vector<float> out = extended(audio, {.seconds = 2,
                                                            .seed = random.bits(),
                                                            .time_scale = std::exp2(sign),
                                                            .pitch_semitones = -12 * random.uniform(),
                                                            .vary_time_percent = 50});
            EXPECT_EQ(out.size(), 2U * rate * channels);
            EXPECT_NEAR(level_db(out), level_db(audio.interleaved), 1) << rate;
        }
    }
}

TEST(Extend, AToneCarriesThroughJoinsAndTimeScaling) {
    for (const double scale : {1.0, 0.5, 1.7}) {
        const auto out = extended({.interleaved = sine(2 * sample_rate, 437)}, {.seconds = 3, .time_scale = scale});
        EXPECT_NEAR(frequency_of(out), 437, 1);
        EXPECT_LT(level_range_db(out), 0.7);
    }
}

TEST(Extend, ShiftsPitch) {
    for (const double semitones : {-12.0, 7.0, 12.0}) {
        const auto out =
            extended({.interleaved = sine(2 * sample_rate, 437)}, {.seconds = 2, .pitch_semitones = semitones});
        EXPECT_NEAR(frequency_of(out), 437 * std::exp2(semitones / 12), 2);
    }
}

TEST(Extend, VariesTheLevelWithoutClipping) {
    const auto out = extended({.interleaved = sine(2 * sample_rate, 437)}, {.seconds = 10, .vary_level_db = 12});
    EXPECT_GT(level_range_db(out), 6);
    EXPECT_LT(std::ranges::count_if(out, [](float value) { return std::abs(value) >= 1; }), 500);
}

TEST(Extend, RefusesShortOrSilentInput) {
    const auto error = [](std::vector<float> sound) {
        return error_from([&] { extended({.interleaved = sound}, {.seconds = 1}); });
    };
    EXPECT_THAT(error(white_noise(sample_rate / 2, 1)), HasSubstr("take: it is too short"));
    EXPECT_EQ(error(std::vector<float>(2 * sample_rate)), "take: it is silent");
    EXPECT_EQ(error(std::vector<float>(2 * sample_rate, 0.3F)), "take: it is silent");
}

}  // namespace
}  // namespace ghostnote::testing
