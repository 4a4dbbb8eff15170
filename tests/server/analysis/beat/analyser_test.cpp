#include "server/analysis/beat/analyser.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <gmock/gmock.h>

#include "common/base/error.hpp"
#include "common/base/random.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/beat.hpp"
#include "proto/header/codes.hpp"
#include "tests/server/analysis/beat/drums.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

std::vector<float> sound_of(const Beats& beats, const Hit& hit) {
    std::array<float, beat_samples> entry{};
    synthesise_beat(beats.codebook.at(hit.entry), entry);
    std::vector<float> sound(beat_samples);
    add_scaled(sound, entry, hit.gain);
    return sound;
}

double centroid_hz(std::span<const float> sound) {
    BandMeter meter({.count = 32, .open_ended = true}, std::vector<float>(sound.size(), 1), 4096);
    std::vector<float> powers(32);
    meter.measure(sound, powers);
    double moment = 0;
    double total = 0;
    for (std::size_t band = 0; band < powers.size(); ++band) {
        moment += powers[band] * hz_to_erb(meter.bands().centre_hz(band));
        total += powers[band];
    }
    return erb_to_hz(moment / total);
}

TEST(BeatAnalyser, GivesEachKindOfDrumItsOwnEntry) {
    const Beats beats = analyse_beats(drum_pattern(18), 3);
    ASSERT_EQ(beats.codebook.size(), 3);
    ASSERT_EQ(beats.hits.size(), 18);
    for (std::size_t stroke = 0; stroke < 18; ++stroke) {
        EXPECT_EQ(beats.hits[stroke].entry, stroke % 3) << "stroke " << stroke;
    }
}

TEST(BeatAnalyser, EntriesHaveTheLevelAndBrightnessOfTheirDrums) {
    const std::vector<float> track = drum_pattern(3);
    const Beats beats = analyse_beats(track);
    ASSERT_EQ(beats.hits.size(), 3);
    for (const Hit& hit : beats.hits) {
        const auto real = std::span(track).subspan(hit.start, beat_samples);
        const std::vector<float> made = sound_of(beats, hit);
        EXPECT_NEAR(level_db(made), level_db(real), 3) << "entry " << int{hit.entry};
        EXPECT_NEAR(hz_to_erb(centroid_hz(made)), hz_to_erb(centroid_hz(real)), 1) << "entry " << int{hit.entry};
    }
}

TEST(BeatAnalyser, GainFollowsEachHitsStrength) {
    std::vector<float> track(sample_rate);
    add_drum(track, Drum::snare, 5000, 1);
    add_drum(track, Drum::snare, 25000, 0.25F);
    const Beats beats = analyse_beats(track, 1);
    ASSERT_EQ(beats.hits.size(), 2);
    EXPECT_NEAR(beats.hits[1].gain / beats.hits[0].gain, 0.25, 0.03);
}

TEST(BeatAnalyser, AnEntryLeavesOutTheNoteThatSoundsUnderIt) {
    std::vector<float> hat(sample_rate);
    add_drum(hat, Drum::hat, 24000);
    std::vector<float> track = sine(sample_rate, 330, 0.1F);
    add_scaled(track, hat, 1);
    const Beats beats = analyse_beats(track);
    ASSERT_FALSE(beats.hits.empty());
    EXPECT_GT(centroid_hz(sound_of(beats, beats.hits.back())), 5000);
    EXPECT_LT(centroid_hz(std::span(track).subspan(24000, beat_samples)), 1000);
}

TEST(BeatAnalyser, RecoversThePitchAndSalienceOfASynthesisedEntry) {
    for (const float salience : {0.0F, 0.875F}) {
        std::vector<float> track(sample_rate / 2);
        synthesise_beat({.peak_seconds = 0.002F, .energy = 10, .pitch_hz = 240, .salience = salience},
                        std::span(track).subspan<5000, beat_samples>());
        const Beats beats = analyse_beats(track);
        ASSERT_EQ(beats.codebook.size(), 1);
        const BeatParameters& found = beats.codebook[0];
        EXPECT_NEAR(found.salience, salience, 0.25);
        EXPECT_NEAR(power_to_db(found.energy), 10, 1.5);
        EXPECT_LT(found.peak_seconds, 0.008);
        if (salience > 0) {
            EXPECT_NEAR(found.pitch_hz, 240, 3);
        }
    }
}

TEST(BeatAnalyser, HasNoMoreEntriesThanHits) {
    EXPECT_EQ(analyse_beats(drum_pattern(7), max_codebook_entries).codebook.size(), 7);
    const Beats none = analyse_beats(std::vector<float>(100));
    EXPECT_TRUE(none.codebook.empty() && none.hits.empty());
}

TEST(BeatAnalyser, RefusesACodebookSizeOutOfRange) {
    EXPECT_THROW(analyse_beats({}, 0), Error);
    EXPECT_THROW(analyse_beats({}, max_codebook_entries + 1), Error);
}

TEST(BeatAnalyser, BlockSizeDoesNotMatter) {
    const std::vector<float> track = drum_pattern(5);
    const Beats whole = analyse_beats(track, 4);
    for (const std::size_t block : {1, 239, 240, 960, 30011}) {
        BeatAnalyser analyser;
        for (std::size_t start = 0; start < track.size(); start += block) {
            analyser.push(std::span(track).subspan(start, std::min(block, track.size() - start)));
        }
        const Beats pieces = analyser.finish(4);
        EXPECT_EQ(pieces.codebook, whole.codebook) << block;
        EXPECT_EQ(pieces.hits, whole.hits) << block;
    }
}

TEST(BeatAnalyser, AnyFiniteSoundGivesValidBeats) {
    check_property([](std::uint64_t seed) {
        Random random(seed);
        std::vector<float> track(1 + random.below(sample_rate / 2));
        const float gain = *rc::gen::element(1e-30F, 1e-18F, 1e-12F, 1.0F, 1e4F, 1e30F);
        for (int event = 0; event < 4; ++event) {
            add_drum(track, static_cast<Drum>(random.below(3)), random.below(track.size()), gain);
            track[random.below(track.size())] = gain;
        }
        const Beats beats = analyse_beats(track, 2);
        SampleIndex earliest = 0;
        for (const Hit& hit : beats.hits) {
            RC_ASSERT(hit.start >= earliest && hit.start < std::ssize(track));
            RC_ASSERT(std::isfinite(hit.gain) && hit.gain > 0);
            RC_ASSERT(quantised(beats.codebook.at(hit.entry)) == beats.codebook.at(hit.entry));
            earliest = hit.start + min_hit_spacing;
        }
    });
}

}  // namespace
}  // namespace ghostnote::testing
