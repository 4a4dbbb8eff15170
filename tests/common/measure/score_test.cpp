#include "common/measure/score.hpp"

#include <gtest/gtest.h>

#include "common/base/error.hpp"
#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(Score, SnrIsOfTheWaveformAndIsBounded) {
    const Audio tone{.interleaved = sine(sample_rate, 440)};
    Audio quieter = tone;
    add_scaled(quieter.interleaved, tone.interleaved, -0.1F);
    const Reference reference(tone);
    EXPECT_NEAR(score(reference, quieter).snr_db, 20, 0.01);
    EXPECT_EQ(score(reference, tone).snr_db, max_snr_db);
    EXPECT_EQ(score(Reference({.interleaved = std::vector<float>(sample_rate)}), tone).snr_db, -max_snr_db);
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

}  // namespace
}  // namespace ghostnote::testing
