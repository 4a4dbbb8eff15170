#include "tools/sound/wavelet/encode.hpp"

#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/models.hpp"

namespace ghostnote::wavelet {
namespace {

using testing::density_db;
using testing::gap_error_db;
using testing::level_db;
using testing::note_damage;
using testing::snr_db;
using testing::synthetic_note;

TEST(NoteModel, MeetsAnyRatioAtAnyPitchRateAndLength) {
    testing::check_property(
        [] {
            const auto pick = [](int least, int most) {
                return *rc::gen::resize(100, rc::gen::inRange(least, most + 1));
            };
            const int rate = *rc::gen::element(8'000, 11'025, 22'050, 48'000);
            const double hz = 40 * std::exp2(pick(0, 60) / 12.0);
            const Audio note = synthetic_note({.hz = hz,
                                               .seconds = pick(45, 80) / 100.0,
                                               .rate = rate,
                                               .vibrato_cents = 1.0 * pick(0, 50),
                                               .last_harmonic = pick(1, 12),
                                               .fade_seconds = pick(0, 50) / 1000.0});
            const EncodeSettings settings{.ratio = 1.0 * pick(4, 20),
                                          .transform = {.fit_cutoffs = pick(0, 3) == 0},
                                          .model = {static_cast<NoiseModel>(pick(0, 2)), pick(0, 1) == 0, true}};
            const Bytes file = encode_note({note, "note"}, settings);
            RC_ASSERT(static_cast<double>(file.size()) * settings.ratio <= 2.0 * static_cast<double>(note.samples()));
            const Audio copy = render_note(read_note_model(file, "model"));
            RC_ASSERT(copy.rate == rate);
            RC_ASSERT(copy.samples() == note.samples());
            RC_ASSERT(snr_db(note.interleaved, copy.interleaved) > 15);
        },
        25);
}

TEST(NoteModel, HoldsItsQualityAtAFortiethFromBassToPiccolo) {
    for (const double hz : {55.0, 233.1, 987.8, 2637.0}) {
        const Audio note = synthetic_note({.hz = hz, .seconds = 1.5, .noise = 0.0005F});
        const Audio copy = render_note(model_of(note));
        const Damage damage = note_damage(note, copy);
        EXPECT_LT(damage.envelope, 0.5) << hz;
        EXPECT_LT(damage.detail, 0.043) << hz;
        EXPECT_LT(gap_error_db(note, copy, hz), 2.5) << hz;
    }
}

TEST(NoteModel, ALowerRatioGivesABetterCopy) {
    const Audio note = synthetic_note({.seconds = 0.7, .last_harmonic = 20, .noise = 0.003F});
    double last_snr = 0;
    for (const double ratio : {80, 20, 5}) {
        const double snr = snr_db(note.interleaved, render_note(model_of(note, {.ratio = ratio})).interleaved);
        EXPECT_GT(snr, last_snr + 1) << ratio;
        last_snr = snr;
    }
    EXPECT_THAT(testing::error_from([&note] { model_of(note, {.ratio = 2000}); }),
                ::testing::HasSubstr("leaves 30 bytes, and the smallest model"));
}

TEST(NoteModel, EveryNoiseModelRestoresTheLevelBetweenTheHarmonics) {
    const Audio note = synthetic_note({.hz = 500, .last_harmonic = 15});
    for (const NoiseModel kind : {NoiseModel::law, NoiseModel::energies, NoiseModel::filtered}) {
        for (const bool is_fixed : {false, true}) {
            const NoteModel model = model_of(note, {.model = {kind, is_fixed, false}});
            EXPECT_LT(gap_error_db(note, render_note(model), 500), 1.5);
            EXPECT_GT(gap_error_db(note, render_note(model, {.noise = false}), 500), 10);
        }
    }
}

TEST(NoteModel, TheLawIsALineThroughTheLevels) {
    std::vector<Subband> subbands(4);
    const std::array levels{-40, -37, -35, -30};
    for (std::size_t i = 0; i < levels.size(); ++i) {
        subbands[i].noise.levels = {1, 1};
        subbands[i].noise.levels(0, 0) = levels[i];
    }
    impose_law(subbands);
    for (int octave = 0; octave < 4; ++octave) {
        EXPECT_EQ(subbands[octave].noise.levels(0, 0), -40 + 3 * octave);
    }
}

TEST(NoteModel, FiltersShapeTheNoiseInsideASubband) {
    // Scale 1 of sideband 4 runs from 2250 to 2500 Hz. Only its lower part has the hiss.
    Audio note = synthetic_note({.hz = 1000, .rate = 16'000, .vibrato_cents = 0, .noise = 0.0001F});
    add_hiss(note, 2290, 2350, 0.002F);
    const auto tilt_db = [&note](NoiseModel kind) {
        const Audio copy = render_note(model_of(note, {.ratio = 10, .model = {kind, false, false}}));
        return density_db(copy, 2290, 2350, 10) - density_db(copy, 2440, 2490, 10);
    };
    EXPECT_GT(tilt_db(NoiseModel::filtered), tilt_db(NoiseModel::energies) + 6);
}

TEST(NoteModel, UpdatedNoiseFollowsTheBreathAndFixedNoiseDoesNot) {
    Audio note = synthetic_note({.last_harmonic = 8, .noise = 0.0005F});
    add_scaled(std::span(note.interleaved).subspan(22'050, 20'000), testing::white_noise(20'000, 5, 0.005F), 1);
    const auto rise_db = [&note](bool is_fixed) {
        const Audio noise =
            render_note(model_of(note, {.model = {.noise_is_fixed = is_fixed, .keep_outliers = false}}), only_noise);
        return level_db(during(noise, 0.6, 0.9)) - level_db(during(noise, 0.1, 0.4));
    };
    EXPECT_NEAR(rise_db(false), 20, 2);
    EXPECT_NEAR(rise_db(true), 0, 1);
}

TEST(NoteModel, OutliersKeepTheStretchedPartialsOfAString) {
    const Audio note =
        synthetic_note({.hz = 262, .vibrato_cents = 0, .last_harmonic = 16, .stiffness = 4e-4, .noise = 0.0001F});
    const auto detail = [&note](bool keep) {
        return note_damage(note, render_note(model_of(note, {.model = {.keep_outliers = keep}}))).detail;
    };
    EXPECT_LT(detail(true), detail(false) / 2);
}

TEST(NoteModel, HumNearAFractionOfThePitchIsKeptAsAHarmonic) {
    // At the note's own pitch the hum would lie in a sideband, and its images would fill the gaps.
    for (const auto& [hz, hum_hz, periods] : {std::tuple{350.0, 100.0, 3}, {262.0, 50.0, 5}}) {
        Audio note = synthetic_note({.hz = hz, .vibrato_cents = 0, .last_harmonic = 8});
        add_scaled(note.interleaved, synthetic_note({.hz = hum_hz, .vibrato_cents = 0, .last_harmonic = 1}).interleaved,
                   0.2F);
        const NoteModel model = model_of(note);
        EXPECT_NEAR(hz / model.pitch_hz(), periods, 0.005) << hz;
        EXPECT_LT(note_damage(note, render_note(model)).envelope, 0.5) << hz;
    }
}

TEST(NoteModel, TheAttackIsKeptAsAWaveformWithNoEchoBeforeIt) {
    Audio note = synthetic_note({.seconds = 1.5, .last_harmonic = 10, .fade_seconds = 0});
    const std::vector<float> chiff = testing::white_noise(882, 2);
    const std::vector<float> room = testing::white_noise(4410, 3, 0.0001F);
    note.interleaved.insert(note.interleaved.begin(), chiff.begin(), chiff.end());
    note.interleaved.insert(note.interleaved.begin(), room.begin(), room.end());
    note.interleaved.insert(note.interleaved.begin(), 4410, 0);
    const Audio copy = render_note(model_of(note));
    EXPECT_EQ(peak(during(copy, 0, 0.1)), 0);
    EXPECT_NEAR(level_db(during(copy, 0.195, 0.1995)), -80, 4);
    EXPECT_GT(snr_db(during(note, 0.2, 0.22), during(copy, 0.2, 0.22)), 10);
}

TEST(NoteModel, TheLevelOfTheNoteDoesNotMatter) {
    const Audio loud = synthetic_note({.seconds = 0.5, .last_harmonic = 10});
    Audio faint = loud;
    add_scaled(faint.interleaved, loud.interleaved, -0.9999F);
    EXPECT_NEAR(snr_db(faint.interleaved, render_note(model_of(faint)).interleaved),
                snr_db(loud.interleaved, render_note(model_of(loud)).interleaved), 2);
}

}  // namespace
}  // namespace ghostnote::wavelet
