#include "common/measure/damage.hpp"

#include <algorithm>

#include <gtest/gtest.h>

#include "common/base/error.hpp"
#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"
#include "common/measure/delay.hpp"
#include "common/measure/score.hpp"
#include "tests/support/signals.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

Audio tones() {
    Audio audio{.interleaved = sine(sample_rate, 440)};
    add_scaled(audio.interleaved, sine(sample_rate, 3000), 0.2F);
    return audio;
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

TEST(Score, SnrIsOfTheWaveformAndIsBounded) {
    Audio quieter = tones();
    add_scaled(quieter.interleaved, tones().interleaved, -0.1F);
    const Reference reference(tones());
    EXPECT_NEAR(score(reference, quieter).snr_db, 20, 0.01);
    EXPECT_EQ(score(reference, tones()).snr_db, max_snr_db);
    EXPECT_EQ(score(Reference({.interleaved = std::vector<float>(sample_rate)}), tones()).snr_db, -max_snr_db);
}

TEST(Score, DoesNotDependOnHowTheCopyIsCut) {
    const Reference reference({.channels = 2, .interleaved = white_noise(20'000, 1)});
    const Audio copy{.channels = 2, .interleaved = white_noise(20'000, 2)};
    const Damage whole = score(reference, copy).damage;
    for (const std::size_t values : {2, 1000, 20'000}) {
        Scorer scorer(reference);
        for (std::size_t start = 0; start < copy.interleaved.size(); start += values) {
            scorer.push(std::span(copy.interleaved).subspan(start, values));
        }
        EXPECT_EQ(scorer.finish().damage.envelope, whole.envelope);
        EXPECT_EQ(scorer.finish().damage.detail, whole.detail);
        EXPECT_THROW(scorer.push(copy.interleaved), Error);
    }
}

TEST(Score, IsTheSameWithAMemoWhateverCameBefore) {
    const Reference reference({.channels = 2, .interleaved = white_noise(40'000, 1)});
    ScoreMemo memo;
    Random random(1);
    for (int trial = 0; trial < 30; ++trial) {
        Audio copy{.channels = 2, .interleaved = white_noise(40'000, 2)};
        copy.interleaved[random.below(copy.interleaved.size())] *= -1;
        Scorer scorer(reference, &memo);
        scorer.push(copy.interleaved);
        EXPECT_EQ(scorer.finish().damage.envelope, score(reference, copy).damage.envelope);
        EXPECT_EQ(scorer.finish().damage.detail, score(reference, copy).damage.detail);
    }
}

TEST(ScoreMemo, KeepsWhatMostCopiesHave) {
    ScoreMemo memo;
    int recalled = 0;
    for (const std::uint64_t sound : {5, 1, 1, 1, 6, 7, 1}) {
        recalled += memo.recall({0, 3, sound}) ? 1 : (memo.offer({0, 3, sound}, {}), 0);
    }
    EXPECT_EQ(recalled, 3);
}

TEST(Delay, IsFoundEitherWayThroughNoiseHolesAndInversion) {
    const Audio music = compose(3, 1);
    for (const SampleIndex delay : {0, 1, 312, -4801, 2 * sample_rate}) {
        Audio copy = music;
        copy.interleaved.resize(copy.interleaved.size() + 2 * std::max<SampleIndex>(delay, 0));
        copy = align_copy(copy, music, -delay);
        std::fill_n(copy.interleaved.end() - 40'000, 20'000, 0.0F);
        Audio heard{.channels = 2, .interleaved = white_noise(copy.interleaved.size(), 1, 0.02F)};
        add_scaled(heard.interleaved, copy.interleaved, -0.5F);
        EXPECT_EQ(find_delay(music, heard), delay);
    }
    EXPECT_EQ(find_delay(music, {.interleaved = std::vector<float>(100)}), 0);
}

TEST(Delay, OfALongLoopIsNotOffByWholeTurns) {
    const std::vector<float> turn = white_noise(sample_rate, 1);
    Audio loop;
    for (int second = 0; second < 75; ++second) {
        loop.interleaved.insert(loop.interleaved.end(), turn.begin(), turn.end());
    }
    Audio heard = loop;
    std::fill_n(heard.interleaved.begin(), sample_rate / 4, 0.0F);
    heard.interleaved.insert(heard.interleaved.begin(), 100'000, 0.0F);
    EXPECT_EQ(find_delay(loop, heard), 100'000);
}

TEST(Delay, AnAlignedCopyHasTheOriginalsShape) {
    const Audio mono{.interleaved = {1, 2, 3}};
    const Audio stereo{.channels = 2, .interleaved = {1, 3, 5, 7}};
    EXPECT_EQ(align_copy(mono, stereo, -1).interleaved, (std::vector<float>{0, 2, 6}));
    EXPECT_EQ(align_copy(stereo, mono, 2).interleaved, (std::vector<float>{3, 3, 0, 0}));
}

TEST(Damage, SoundsOfDifferentLengthsAreRefused) {
    EXPECT_THROW(measure_damage(tones(), {.interleaved = sine(1000, 440)}), Error);
}

}  // namespace
}  // namespace ghostnote::testing
