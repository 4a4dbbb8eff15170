#include "tools/sound/wavelet/steady_part.hpp"

#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"

namespace ghostnote::wavelet {
namespace {

using ::testing::HasSubstr;
using testing::NoteRecipe;
using testing::synthetic_note;

TimeWarp steady_part_of(const Audio& sound) {
    return find_steady_part(sound.interleaved, sound.rate, "in.wav");
}

std::string refusal_of(const Audio& sound) {
    return testing::error_from([&sound] { steady_part_of(sound); });
}

double cents_off(const Audio& sound, double hz) {
    return 1200 * std::log2(sound.rate / steady_part_of(sound).mean_period() / hz);
}

Audio chord(std::initializer_list<double> pitches, int harmonics) {
    Audio sum = synthetic_note({.seconds = 0.5, .rate = 16'000, .last_harmonic = 0});
    for (const double hz : pitches) {
        const NoteRecipe recipe{
            .hz = hz, .seconds = 0.5, .rate = 16'000, .vibrato_cents = 0, .last_harmonic = harmonics, .noise = 0};
        add_scaled(sum.interleaved, synthetic_note(recipe).interleaved, 0.5F);
    }
    return sum;
}

TEST(SteadyPart, FindsThePitchFromLowBassToPiccoloAtAnyRate) {
    for (const int rate : {8'000, 44'100, 96'000}) {
        for (const double hz : {27.5, 61.7, 196.0, 523.3, 1568.0, 4186.0}) {
            if (hz < rate / 5.0) {
                const Audio note =
                    synthetic_note({.hz = hz, .seconds = hz < 50 ? 0.73 : 0.37, .rate = rate, .last_harmonic = 12});
                EXPECT_NEAR(cents_off(note, hz), 0, 3) << hz << " Hz at " << rate;
            }
        }
    }
}

TEST(SteadyPart, IsNotMisledByAWeakOrMissingFundamentalNoiseOrAnOffset) {
    EXPECT_NEAR(cents_off(synthetic_note({.hz = 150, .seconds = 0.37, .first_harmonic = 2}), 150), 0, 3);
    EXPECT_NEAR(cents_off(synthetic_note({.hz = 70, .seconds = 0.37, .first_harmonic = 5}), 70), 0, 3);
    EXPECT_NEAR(cents_off(synthetic_note({.seconds = 0.37, .last_harmonic = 1, .noise = 0.04F}), 440), 0, 3);

    Audio octave = synthetic_note({.hz = 400, .seconds = 0.37, .vibrato_cents = 0, .last_harmonic = 5});
    add_scaled(octave.interleaved,
               synthetic_note({.hz = 200, .seconds = 0.37, .vibrato_cents = 0, .last_harmonic = 1}).interleaved, 0.15F);
    for (float& sample : octave.interleaved) {
        sample += 0.4F;
    }
    EXPECT_NEAR(cents_off(octave, 200), 0, 3);
}

TEST(SteadyPart, IsNotMisledByAliasesOrHum) {
    for (const double hz : {440.0, 880.0, 1318.5, 2093.0}) {
        Audio saw{.rate = 44'100};
        for (int i = 0; i < 15'000; ++i) {
            saw.interleaved.push_back(static_cast<float>(std::fmod(i * hz / saw.rate, 1) - 0.5));
        }
        EXPECT_NEAR(cents_off(saw, hz), 0, 3) << hz;
    }
    Audio hummed = synthetic_note({.hz = 350, .seconds = 0.37, .vibrato_cents = 0, .last_harmonic = 8});
    const Audio hum = synthetic_note({.hz = 100, .seconds = 0.37, .vibrato_cents = 0, .last_harmonic = 1});
    add_scaled(hummed.interleaved, hum.interleaved, 0.15F);
    // A few periods may be taken for one, which keeps every harmonic in a scale band all the same.
    EXPECT_NEAR(std::remainder(steady_part_of(hummed).mean_period() * 350 / hummed.rate, 1), 0, 0.005);
}

TEST(SteadyPart, BeginsAfterTheAttackAndEndsBeforeTheSilence) {
    Audio note = synthetic_note({.seconds = 0.6, .last_harmonic = 10});
    const std::vector<float> burst = testing::white_noise(4410, 2);
    note.interleaved.insert(note.interleaved.begin(), burst.begin(), burst.end());
    note.interleaved.insert(note.interleaved.begin(), 8820, 0);
    note.interleaved.resize(60'000);
    const TimeWarp warp = steady_part_of(note);
    EXPECT_NEAR(warp.time_at(0) / note.rate, 0.32, 0.015);
    EXPECT_NEAR(warp.time_at(warp.periods) / note.rate, 0.885, 0.015);
}

TEST(SteadyPart, ChordsAreRefused) {
    for (const int harmonics : {1, 12}) {
        EXPECT_THAT(refusal_of(chord({261.6, 329.6, 392}, harmonics)), HasSubstr("chord"));
        EXPECT_THAT(refusal_of(chord({220, 261.6, 329.6}, harmonics)), HasSubstr("chord"));
        EXPECT_THAT(refusal_of(chord({240, 300, 360}, harmonics)), HasSubstr("chord"));
        EXPECT_THAT(refusal_of(chord({200, 300}, harmonics)), HasSubstr("chord"));
        EXPECT_THAT(refusal_of(chord({200, 300, 500}, harmonics)), HasSubstr("chord"));
        EXPECT_THAT(refusal_of(chord({196, 246.9, 293.7, 349.2}, harmonics)), HasSubstr("no steady pitch"));
    }
}

TEST(SteadyPart, SilenceNoiseTunesAndShortNotesAreRefused) {
    EXPECT_EQ(refusal_of({.interleaved = std::vector<float>(20'000)}), "in.wav: no steady pitch: it is silent");
    EXPECT_THAT(refusal_of({.interleaved = std::vector<float>(20'000, 0.5F)}), HasSubstr("no steady pitch"));
    EXPECT_THAT(refusal_of({.interleaved = testing::white_noise(20'000, 1)}), HasSubstr("noise"));
    EXPECT_THAT(refusal_of({.interleaved = {0.5F}}), HasSubstr("too short"));
    EXPECT_THAT(refusal_of(synthetic_note({.hz = 30, .seconds = 0.3})), HasSubstr("too short"));

    Audio blip = synthetic_note({.seconds = 0.08});
    blip.interleaved.resize(20'000);
    EXPECT_THAT(refusal_of(blip), HasSubstr("too short"));

    Audio tune{.rate = 44'100};
    for (const double hz : {262.0, 330.0, 392.0}) {
        const Audio note = synthetic_note({.hz = hz, .seconds = 0.2, .last_harmonic = 5});
        tune.interleaved.insert(tune.interleaved.end(), note.interleaved.begin(), note.interleaved.end());
    }
    EXPECT_THAT(refusal_of(tune), HasSubstr("no one note lasts"));
}

}  // namespace
}  // namespace ghostnote::wavelet
