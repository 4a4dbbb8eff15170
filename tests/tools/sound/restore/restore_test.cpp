#include "tools/sound/restore/restore.hpp"

#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "common/files/audio_reader.hpp"
#include "common/measure/damage.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/recordings.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

Audio restored(const Audio& audio, const std::vector<Stretch>& given = {}) {
    Recording recording = recording_of(audio);
    restore(recording, given);
    return audio_of(recording);
}

TEST(Restore, ALoopComesBackToTheSample) {
    const Audio bar = compose(1.2345, 1);
    Audio loop{.channels = 2};
    for (int i = 0; i < 6; ++i) {
        loop.interleaved.insert(loop.interleaved.end(), bar.interleaved.begin(), bar.interleaved.end());
    }
    const Stretch gap{3 * second, 4 * second};
    Audio mended = restored(silenced(loop, gap));
    EXPECT_GT(snr_db(part(loop, gap), part(mended, gap)), 15);
}

TEST(Restore, TonesCarryThroughAShortGapInPhase) {
    Audio chord{.interleaved = sine(2 * second, 311.1, 0.2F)};
    add_scaled(chord.interleaved, sine(2 * second, 523.7, 0.2F), 1);
    add_scaled(chord.interleaved, sine(2 * second, 1244.9, 0.2F), 1);
    const Stretch gap{second, second + 480};
    Audio mended = restored(silenced(chord, gap));
    EXPECT_GT(snr_db(part(chord, gap), part(mended, gap)), 25);
}

TEST(Restore, FillsGapsAnywhereAndChangesNothingElse) {
    Audio music = compose(6, 2);
    const std::vector<Stretch> gaps{
        {0, 9000}, {50'000, 50'001}, {60'000, 61'000}, {100'000, 160'000}, {280'000, 6 * second}};
    Audio damaged = music;
    for (const Stretch gap : gaps) {
        damaged = silenced(damaged, gap);
    }
    Audio mended = restored(damaged, gaps);
    for (const Stretch gap : gaps) {
        EXPECT_GT(level_db(part(mended, gap)), level_db(part(music, gap)) - 12) << gap.start;
        mended = silenced(mended, gap);
    }
    EXPECT_TRUE(mended.interleaved == damaged.interleaved);
}

TEST(Restore, AGapLongerThanTheSoundIsFilledWithoutABuzzOrAHole) {
    const Stretch gap{2 * second, 8 * second};
    Recording recording = recording_of(silenced({.interleaved = white_noise(10 * second, 1)}, gap));
    const std::vector<FilledGap> filled = restore(recording);
    ASSERT_THAT(filled, ElementsAre(::testing::Field(&FilledGap::gap, gap)));
    EXPECT_LE(filled[0].patches.size(), 6U);
    for (SampleIndex start = gap.start; start < gap.end; start += 960) {
        ASSERT_NEAR(level_db(recording.read({start, start + 960})), -20, 2);
    }
}

TEST(Restore, RefusesWhatItCannotFill) {
    const Audio noise{.interleaved = white_noise(second, 1)};
    EXPECT_THAT(error_from([&] { restored(noise, {{100, second + 1}}); }), HasSubstr("is not inside"));
    EXPECT_THAT(error_from([&] { restored(noise, {{100, 100}}); }), HasSubstr("holds no sample"));
    EXPECT_THAT(error_from([&] { restored(noise, {{0, second}}); }), HasSubstr("too little intact sound"));
    EXPECT_THAT(error_from([&] { restored(silenced(noise, {9000, second})); }), HasSubstr("too short"));
    EXPECT_THAT(error_from([&] { restored(silenced(noise, {0, second})); }), HasSubstr("silent"));
}

TEST(Restore, RealMusicIsDamagedFarLessThanByRepetition) {
    if (!corpus()) {
        GTEST_SKIP() << "GHOSTNOTE_CORPUS is not set";
    }
    const Stretch gap{15 * second, 15 * second + 72'000};
    const auto excerpt = [&](Audio audio) {
        const auto sound = part(audio, {gap.start - 4096, gap.end + 4096});
        return Audio{.channels = audio.channels, .interleaved = {sound.begin(), sound.end()}};
    };
    double restoring = 0;
    double repeating = 0;
    for (const auto& file : std::filesystem::directory_iterator(corpus().value_or("") / "music")) {
        const Audio music = read_audio(file, {});
        Audio repeated = music;
        std::ranges::copy(part(repeated, {gap.start - gap.length(), gap.start}), part(repeated, gap).begin());
        repeating += measure_damage(excerpt(music), excerpt(repeated)).envelope;
        Recording recording = recording_of(silenced(music, gap));
        const std::vector<FilledGap> filled = restore(recording);
        ASSERT_EQ(filled.size(), 1U) << file;
        EXPECT_NEAR(filled[0].gap.start, gap.start, 48);
        EXPECT_NEAR(filled[0].gap.end, gap.end, 48);
        restoring += measure_damage(excerpt(music), excerpt(audio_of(recording))).envelope;
    }
    EXPECT_LT(restoring, 0.6 * repeating);
}

}  // namespace
}  // namespace ghostnote::testing
