#include "server/analysis/beat/onsets.hpp"

#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/server/analysis/beat/drums.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::Lt;

constexpr int millisecond = sample_rate / 1000;

std::vector<SampleIndex> find_onsets(std::span<const float> mono) {
    std::vector<SampleIndex> starts;
    OnsetDetector detector([&](const Onset& onset) { starts.push_back(onset.start); });
    detector.push(mono);
    detector.finish();
    return starts;
}

auto is_near(SampleIndex start) {
    return ::testing::AllOf(::testing::Ge(start - millisecond), ::testing::Le(start + millisecond));
}

TEST(Onsets, EachStrokeIsPlacedWithinAMillisecondUnderAChordAndNoise) {
    constexpr int strokes = 30;
    std::vector<float> track = drum_pattern(strokes);
    for (const double hz : {110.0, 277.0, 659.0}) {
        add_scaled(track, sine(track.size(), hz), 0.1F);
    }
    add_scaled(track, white_noise(track.size(), 1), 0.03F);
    std::vector<SampleIndex> starts = find_onsets(track);
    std::erase_if(starts, [](SampleIndex start) { return start < pattern_start / 2; });  // The chord's own entry.
    ASSERT_EQ(starts.size(), strokes);
    for (int stroke = 0; stroke < strokes; ++stroke) {
        EXPECT_THAT(starts[stroke], is_near(pattern_start + stroke * pattern_spacing)) << "stroke " << stroke;
    }
}

TEST(Onsets, ALoneStrokeIsFoundWhereverItLies) {
    check_property([] {
        std::vector<float> track(*rc::gen::inRange<std::size_t>(8000, 9000));
        const auto start = *rc::gen::inRange<SampleIndex>(0, 7000);
        add_drum(track, *rc::gen::element(Drum::kick, Drum::snare, Drum::hat), start);
        const std::vector<SampleIndex> starts = find_onsets(track);
        RC_ASSERT(starts.size() == 1U);
        RC_ASSERT(std::abs(starts[0] - start) <= millisecond);
    });
}

TEST(Onsets, StrokesAtTheVeryStartAndNearTheEndAreFound) {
    std::vector<float> track(sample_rate);
    add_drum(track, Drum::kick, 0);
    add_drum(track, Drum::snare, sample_rate - 10 * millisecond);
    EXPECT_THAT(find_onsets(track), ElementsAre(is_near(0), is_near(sample_rate - 10 * millisecond)));
}

TEST(Onsets, SixteenthNotesAtAFastTempoAreAllFound) {
    constexpr int spacing = 75 * millisecond;  // 200 beats a minute
    std::vector<float> track(20 * spacing);
    for (int stroke = 0; stroke < 20; ++stroke) {
        add_drum(track, Drum::snare, stroke * spacing);
    }
    EXPECT_EQ(find_onsets(track).size(), 20);
}

TEST(Onsets, SilenceHasNone) {
    EXPECT_THAT(find_onsets({}), IsEmpty());
    EXPECT_THAT(find_onsets(std::vector<float>(sample_rate)), IsEmpty());
}

TEST(Onsets, SteadySoundsHaveNoneAfterTheyBegin) {
    constexpr std::size_t length = 2 * sample_rate + 100;
    for (const double hz : {30.0, 55.0, 440.0, 9000.0}) {
        EXPECT_THAT(find_onsets(sine(length, hz)), Each(Lt(frame_samples))) << hz << " Hz";
    }
    std::vector<float> sawtooth(length);
    for (std::size_t i = 0; i < length; ++i) {
        sawtooth[i] = static_cast<float>(i % 1163) / 1163 - 0.5F;  // A bass's lowest E
    }
    EXPECT_THAT(find_onsets(sawtooth), Each(Lt(2 * frame_samples)));
    EXPECT_THAT(find_onsets(std::vector<float>(length, 0.5F)), Each(Lt(frame_samples)));
    EXPECT_LE(find_onsets(white_noise(20 * sample_rate, 1)).size(), 2);
}

TEST(Onsets, ANoteThatHoldsItsLevelIsNotPercussive) {
    std::vector<float> track = white_noise(sample_rate, 1, 1e-3F);
    std::vector<float> note(sample_rate / 2);
    for (int harmonic = 1; harmonic <= 20; ++harmonic) {
        add_scaled(note, sine(note.size(), 220.0 * harmonic), 0.3F / static_cast<float>(harmonic));
    }
    for (std::size_t i = 0; i < note.size(); ++i) {
        track[note.size() + i] += note[i] * std::min(1.0F, static_cast<float>(i) / (15 * millisecond));
    }
    EXPECT_THAT(find_onsets(track), Each(Lt(frame_samples)));
}

TEST(Onsets, GainDoesNotMatter) {
    const std::vector<float> track = drum_pattern(9);
    for (const float gain : {1e-5F, 0.01F, 3e4F}) {
        std::vector<float> scaled(track.size());
        add_scaled(scaled, track, gain);
        EXPECT_EQ(find_onsets(scaled), find_onsets(track)) << gain;
    }
}

TEST(Onsets, EachComesWithTheSoundAroundIt) {
    const std::vector<float> track = drum_pattern(6);
    int found = 0;
    OnsetDetector detector([&](const Onset& onset) {
        const auto around = std::span(track).subspan(onset.start - Onset::reach, onset.sound.size());
        EXPECT_TRUE(std::ranges::equal(onset.sound, around));
        ++found;
    });
    detector.push(track);
    detector.finish();
    EXPECT_EQ(found, 6);
}

}  // namespace
}  // namespace ghostnote::testing
