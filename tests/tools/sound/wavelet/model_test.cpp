#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"
#include "tools/sound/wavelet/fit/cross.hpp"
#include "tools/sound/wavelet/fit/encode.hpp"
#include "tools/sound/wavelet/fit/noise_fit.hpp"
#include "tools/sound/wavelet/model/model_file.hpp"
#include "tools/sound/wavelet/model/render.hpp"

namespace ghostnote::wavelet {
namespace {

using testing::density_db;
using testing::gap_error_db;
using testing::level_db;
using testing::note_damage;
using testing::snr_db;
using testing::synthetic_note;

constexpr Parts only_noise{.transients = false, .harmonics = false};

NoteModel model_of(const Audio& note, const EncodeSettings& settings = {}) {
    return read_note_model(encode_note({note, "note"}, settings), "model");
}

std::span<const float> during(const Audio& sound, double from_seconds, double to_seconds) {
    return std::span(sound.interleaved)
        .subspan(std::lround(from_seconds * sound.rate), std::lround((to_seconds - from_seconds) * sound.rate));
}

/// Adds a band of noise, as many tones of random phase.
void add_hiss(Audio& sound, double from_hz, double to_hz, float rms) {
    constexpr int tones = 60;
    for (int tone = 0; tone < tones; ++tone) {
        const Audio one = synthetic_note({.hz = std::lerp(from_hz, to_hz, (tone + 0.5) / tones),
                                          .seconds = (static_cast<double>(sound.samples()) + 0.5) / sound.rate,
                                          .rate = sound.rate,
                                          .vibrato_cents = 0,
                                          .last_harmonic = 1,
                                          .noise = 0,
                                          .seed = tone + 10U});
        add_scaled(sound.interleaved, one.interleaved, 5 * rms * std::sqrt(2.0F / tones));
    }
}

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

TEST(NoteParts, AddUpToTheWhole) {
    const NoteModel model = model_of(synthetic_note({.hz = 700, .seconds = 0.4, .rate = 8'000}), {.ratio = 10});
    const auto sum_of = [&model](const std::vector<Parts>& parts) {
        std::vector<float> sum(model.samples);
        for (const Parts& part : parts) {
            add_scaled(sum, render_note(model, part).interleaved, 1);
        }
        return sum;
    };
    EXPECT_GT(snr_db(sum_of({Parts{}}), sum_of({{true, false, false}, {false, true, false}, only_noise})), 100);

    std::vector<Parts> scales(model.levels(), only_noise);
    std::vector<Parts> sidebands(model.warp.period, only_noise);
    for (int scale = 1; scale <= model.levels(); ++scale) {
        scales[scale - 1].scale = scale;
    }
    for (int sideband = 0; sideband < model.warp.period; ++sideband) {
        sidebands[sideband].sideband = sideband;
    }
    EXPECT_GT(snr_db(sum_of({only_noise}), sum_of(scales)), 100);
    EXPECT_GT(snr_db(sum_of({only_noise}), sum_of(sidebands)), 100);
}

TEST(NoteParts, AScaleOrASidebandLiesWhereItsNumberSays) {
    const NoteModel model = model_of(synthetic_note({.hz = 400, .vibrato_cents = 0, .last_harmonic = 8}));
    const Audio under_third = render_note(model, {false, false, true, std::nullopt, 5});
    EXPECT_GT(density_db(under_third, 1050, 1150, 5), density_db(under_third, 1250, 1350, 5) + 5);
    EXPECT_GT(density_db(under_third, 1050, 1150, 5), density_db(under_third, 1800, 2200, 5) + 25);

    const Audio first = render_note(model, {false, false, true, 1});
    const Audio third = render_note(model, {false, false, true, 3});
    EXPECT_GT(density_db(first, 1350, 1450, 5), density_db(first, 1230, 1245, 5) + 25);
    EXPECT_GT(density_db(third, 1230, 1245, 5), density_db(third, 1350, 1450, 5) + 25);
}

TEST(NoteParts, TheSeedChangesOnlyTheNoise) {
    const NoteModel model =
        model_of(synthetic_note({.seconds = 0.5, .last_harmonic = 10}), {.model = {.keep_outliers = false}});
    EXPECT_EQ(render_note(model, {}, 7).interleaved, render_note(model, {}, 7).interleaved);
    EXPECT_GT(snr_db(render_note(model, {}, 7).interleaved, render_note(model, {}, 8).interleaved), 25);
    EXPECT_NEAR(snr_db(render_note(model, only_noise, 7).interleaved, render_note(model, only_noise, 8).interleaved),
                -3, 1);
}

TEST(CrossSynthesis, TakesTheHarmonicsOfOneAndTheNoiseOfAnotherAtAnyPitchAndRate) {
    const Audio clean = synthetic_note({.hz = 300, .vibrato_cents = 0, .last_harmonic = 6, .noise = 0.00001F});
    for (const auto& [hz, rate] : {std::pair{300.0, 44'100}, {110.0, 16'000}, {880.0, 48'000}}) {
        Audio breathy = synthetic_note(
            {.hz = hz, .seconds = 0.7, .rate = rate, .vibrato_cents = 0, .last_harmonic = 6, .noise = 0.0001F});
        add_hiss(breathy, 5600, 7000, 0.003F);
        const Audio hybrid = render_note(cross_notes({clean, "clean"}, {breathy, "breathy"}));
        ASSERT_EQ(hybrid.samples(), clean.samples());
        EXPECT_NEAR(snr_db(clean.interleaved, hybrid.interleaved), 35, 2) << hz;
        EXPECT_NEAR(density_db(hybrid, 5800, 6800, 10), density_db(breathy, 5800, 6800, 10), 2) << hz;
        EXPECT_LT(density_db(hybrid, 3000, 4000, 10), density_db(hybrid, 5800, 6800, 10) - 20) << hz;
    }
}

TEST(CrossSynthesis, TheNoiseFadesWithTheNewHarmonics) {
    Audio dying = synthetic_note({.last_harmonic = 6, .noise = 0});
    for (std::size_t i = 0; i < dying.samples(); ++i) {
        dying.interleaved[i] *= std::pow(0.01F, static_cast<float>(i) / 44'100);
    }
    const Audio steady = synthetic_note({.hz = 330, .seconds = 0.5, .last_harmonic = 6, .noise = 0.003F});
    const Audio noise = render_note(cross_notes({dying, "dying"}, {steady, "steady"}), only_noise);
    EXPECT_NEAR(level_db(during(noise, 0.1, 0.3)) - level_db(during(noise, 0.6, 0.8)), 20, 2);
}

}  // namespace
}  // namespace ghostnote::wavelet
