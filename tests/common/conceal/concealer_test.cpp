#include <algorithm>
#include <cmath>
#include <numeric>

#include <gmock/gmock.h>

#include "common/dsp/bands.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "common/files/audio_reader.hpp"
#include "common/measure/damage.hpp"
#include "proto/header/header.hpp"
#include "tests/common/conceal/playback.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::Contains;
using ::testing::Each;

constexpr int pre_skip = 120;

/// Where in the input a moment of the stream is.
constexpr std::size_t at(FrameIndex frame, int sample = 0) {
    return frame * frame_samples + sample - pre_skip;
}

std::vector<float> chord(std::size_t samples) {
    std::vector<float> sound = sine(samples, 220, 0.2F);
    for (const double hz : {277.2, 329.6, 880.0, 1661.2}) {
        add_scaled(sound, sine(samples, hz, 0.1F), 1);
    }
    return sound;
}

/// Half a second of noise, over and over. No frame of it can be predicted, but each has an exact donor.
std::vector<float> noise_loop(int repeats) {
    std::vector<float> once = white_noise(sample_rate / 2 + 37, 1, 0.01F);
    for (std::size_t i = 2; i < once.size(); ++i) {  // a low-pass, so that the codec keeps the waveform
        once[i] += 1.7F * once[i - 1] - 0.75F * once[i - 2];
    }
    std::vector<float> sound;
    for (int i = 0; i < repeats; ++i) {
        sound.insert(sound.end(), once.begin(), once.end());
    }
    return sound;
}

/// A quiet hum, with a different stroke at each of `starts`.
std::vector<float> drums(int frames, std::initializer_list<std::size_t> starts) {
    std::vector<float> sound = sine(at(frames), 110, 0.01F);
    for (const std::size_t start : starts) {
        const std::vector<float> stroke = white_noise(4000, start, 0.25F);
        for (std::size_t i = 0; i < stroke.size(); ++i) {
            sound[start + i] += stroke[i] * std::exp(static_cast<float>(i) / -300);
        }
    }
    return sound;
}

double level_error_db(const Playback& heard, const Playback& clean, FrameIndex first, int count, int channel = 0) {
    return level_db(heard.frames(first, count, channel)) - level_db(clean.frames(first, count, channel));
}

double envelope_damage(const Playback& heard, const Playback& clean) {
    return measure_damage(clean.audio(), heard.audio()).envelope;
}

TEST(Splice, CarriesTonesThroughAGapInPhase) {
    // The chord's lowest notes are closer together than the model can fully resolve.
    for (const auto& [sound, least_db] :
         {std::pair(sine(at(30), 100), 20), std::pair(sine(at(30), 443), 25), std::pair(chord(at(30)), 12)}) {
        const Track track = track_from(sound);
        for (const int count : {1, 2}) {
            const Playback heard = play(track, gap_of(20, count));
            EXPECT_GT(snr_db(play_clean(track).frames(20, count), heard.frames(20, count)), least_db) << count;
        }
    }
}

TEST(Splice, AnExactDonorGivesBackTheWaveformAcrossALongGap) {
    const Track track = track_from(noise_loop(3));
    const Playback heard = play(track, gap_of(55, 12));
    EXPECT_GT(snr_db(play_clean(track).frames(55, 12), heard.frames(55, 12)), 12);
    EXPECT_THAT(std::span(heard.sources).subspan(55, 12), Each(Source::passage));
}

TEST(Splice, ADonorThatWasItselfLostStillServes) {
    const Track track = track_from(noise_loop(4));
    const auto lost = [](FrameIndex frame) { return frame >= 30 && frame % 25 >= 8 && frame % 25 < 14; };
    const Playback clean = play_clean(track);
    const Playback heard = play(track, lost);
    EXPECT_GT(snr_db(clean.frames(83, 6), heard.frames(83, 6)), 8);
    EXPECT_NEAR(level_error_db(heard, clean, 83, 6), 0, 1.5);
}

TEST(Splice, OneGoodFrameBetweenTwoLostOnesIsKeptAndUsed) {
    const Track track = track_from(chord(at(30)));
    const Playback clean = play_clean(track);
    const Playback heard = play(track, [](FrameIndex frame) { return frame == 20 || frame == 22; });
    EXPECT_EQ(heard.sources[21], Source::packet);
    EXPECT_GT(snr_db(clean.frames(21, 1), heard.frames(21, 1)), 30);
    EXPECT_GT(snr_db(clean.frames(20, 3), heard.frames(20, 3)), 20);
}

TEST(Beats, ALossRightOnABeatDoesNotMissIt) {
    const Track track = track_from(drums(120, {at(10, 500), at(25, 100), at(40, 400)}));
    const Playback clean = play_clean(track);
    for (const Method method : {Method::automatic, Method::beat, Method::passage}) {
        const Playback heard = play(track, gap_of(40, 2), {.method = method});
        EXPECT_NEAR(level_error_db(heard, clean, 40, 1), 0, 3);
        EXPECT_LT(level_db(heard.frames(40, 1).first(240)), level_db(clean.frames(40, 1)) - 15) << "it came early";
    }
}

TEST(Beats, ALostBeatOverALoudBassDoesNotComeEarlyInTheTreble) {
    std::vector<float> sound = drums(120, {at(10, 100), at(25, 200), at(40, 700)});
    add_scaled(sound, sine(sound.size(), 70), 1);
    const Track track = track_from(sound);
    for (const Method method : {Method::automatic, Method::beat, Method::texture_model}) {
        std::vector<float> treble(frame_samples);
        const Playback heard = play(track, gap_of(40, 2), {.method = method});
        std::adjacent_difference(heard.frames(40, 1).begin(), heard.frames(40, 1).end(), treble.begin());
        EXPECT_LT(level_db(std::span(treble).subspan(120, 400)), level_db(std::span(treble).subspan(720)) - 20);
    }
}

TEST(Beats, TheCodebookGivesTheVeryFirstBeatWhichNothingElseCan) {
    const Track track = track_from(drums(30, {at(15, 300)}));
    const Playback heard = play(track, gap_of(15, 2));
    EXPECT_EQ(heard.sources[15], Source::beat);
    EXPECT_NEAR(level_error_db(heard, play_clean(track), 15, 1), 0, 5);
    EXPECT_LT(level_error_db(play(track, gap_of(15, 2), {.method = Method::opus}), play_clean(track), 15, 1), -20);
}

TEST(Beats, ALossRightAfterABeatDoesNotDoubleIt) {
    const Track track = track_from(drums(60, {at(10, 500), at(25, 100), at(40, 50)}));
    const Playback clean = play_clean(track);
    for (const Method method : {Method::automatic, Method::beat, Method::passage, Method::repeat}) {
        EXPECT_LT(level_error_db(play(track, gap_of(41, 2), {.method = method}), clean, 41, 2), 3);
    }
    EXPECT_GT(level_error_db(play(track, gap_of(41, 2), {.method = Method::repeat_plain}), clean, 41, 2), 15);
}

TEST(SparseMusic, ANoteThatStartsInOrAfterTheGapHasNoPreEcho) {
    for (const int start : {500, 900, 1200}) {
        std::vector<float> sound(at(20, start));
        const std::vector<float> note = chord(std::size_t{10} * frame_samples);
        sound.insert(sound.end(), note.begin(), note.end());
        const Playback heard = play(track_from(sound), gap_of(20, 1));
        const std::span<const float> before = heard.frames(20, 2).first(std::min(start, frame_samples) - 240);
        EXPECT_LT(level_db(before), level_db(note) - 30) << start;
    }
}

TEST(SparseMusic, ANoteThatStopsInOrBeforeTheGapIsNotSmearedAcrossIt) {
    for (const int stop : {-50, 200, 500}) {
        std::vector<float> sound = chord(at(20, stop));
        const double note_db = level_db(sound);
        sound.resize(at(30));
        const Playback heard = play(track_from(sound), gap_of(20, 1));
        EXPECT_LT(level_db(heard.frames(20, 1).subspan(stop + 300)), note_db - 25) << stop;
    }
}

TEST(Sustain, FillsALongGapInANoteThatHasNoOlderPassage) {
    std::vector<float> note(std::size_t{40} * frame_samples);
    for (int harmonic = 1; harmonic <= 8; ++harmonic) {
        add_scaled(note, sine(note.size(), 174.6 * harmonic, 0.2F / static_cast<float>(harmonic)), 1);
    }
    const Track track = track_from(note);
    const Playback heard = play(track, gap_of(6, 12), {.first_frame = 3});
    EXPECT_GT(snr_db(play_clean(track).frames(6, 12), heard.frames(6, 12)), 10);
}

TEST(LongGap, FiveSecondsFadeOutAndTheMusicComesBack) {
    const Track track = track_from(noise_loop(13));
    const Playback clean = play_clean(track);
    const Playback heard = play(track, gap_of(60, 250));
    EXPECT_NEAR(level_error_db(heard, clean, 60, 50), 0, 1.5);
    EXPECT_THAT(level_error_db(heard, clean, 170, 10), ::testing::AllOf(::testing::Lt(-4), ::testing::Gt(-12)));
    EXPECT_EQ(peak(heard.frames(215, 90)), 0);
    EXPECT_THAT(std::span(heard.sources).subspan(215, 90), Each(Source::silence));
    EXPECT_GT(snr_db(clean.frames(311, 10), heard.frames(311, 10)), 25);
}

TEST(Joining, AGapBeforeAnyPacketIsFilledByTheModelAtTheRightLevel) {
    const Track track = track_from(white_noise(at(110), 1, 0.05F), white_noise(at(110), 2, 0.05F));
    const Playback heard = play(track, gap_of(50, 50), {.first_frame = 50});
    EXPECT_EQ(heard.sources[50], Source::texture_model);
    EXPECT_NEAR(level_error_db(heard, play_clean(track), 50, 50), 0, 2);
}

TEST(Joining, InMidTrackWithNoHistoryStillRepairsMoreThanOpus) {
    const Track track = music_track(3);
    const auto lost = [](FrameIndex frame) { return frame > 100 && frame % 9 < 2; };
    const Playback clean = play(track, gap_of(0, 0), {.first_frame = 100});
    EXPECT_LT(envelope_damage(play(track, lost, {.first_frame = 100}), clean),
              envelope_damage(play(track, lost, {.method = Method::opus, .first_frame = 100}), clean) / 2);
}

/// The level of each of some ERB bands, over a stretch of the first channel.
std::vector<float> colour_db(const Playback& playback, FrameIndex first, int count) {
    BandMeter meter({.count = 16, .lowest_hz = 100, .highest_hz = 10000}, hann_window(1920), 2048);
    std::vector<float> powers(meter.bands().count());
    std::vector<float> sums(powers.size());
    for (FrameIndex frame = first; frame + 2 <= first + count; ++frame) {
        meter.measure(playback.frames(frame, 2), powers);
        add_scaled(sums, powers, 1);
    }
    std::ranges::transform(sums, sums.begin(), power_to_db);
    return sums;
}

TEST(Joining, ASecondOfRealAmbientSoundIsFilledAtItsLevelAndColourWhereOpusFades) {
    const auto folder = corpus();
    if (!folder) {
        GTEST_SKIP() << "GHOSTNOTE_CORPUS is not set";
    }
    for (const char* name : {"rain", "crowd-cafe", "fire"}) {
        AudioReader reader(*folder / "texture" / (std::string(name) + ".flac"), [](std::string_view) {});
        const Track track = analyse(reader, name, {});
        const Playback clean = play_clean(track);
        for (const Method method : {Method::automatic, Method::texture_model}) {
            const Playback heard = play(track, gap_of(302, 50), {.method = method, .first_frame = 300});
            EXPECT_THAT(heard.sources, Contains(Source::texture_model)) << name;
            EXPECT_THAT(colour_db(heard, 302, 50),
                        ::testing::Pointwise(::testing::FloatNear(3), colour_db(clean, 302, 50)))
                << name;
        }
        const Playback stock = play(track, gap_of(302, 50), {.method = Method::opus, .first_frame = 300});
        EXPECT_LT(level_error_db(stock, clean, 327, 25), -5) << name;
    }
}

TEST(LateHeader, MusicIsRepairedWithoutItAndAsWellAsEverOnceItComes) {
    const Track track = music_track(3);
    const Playback clean = play_clean(track);
    const auto early = [](FrameIndex frame) { return frame < 70 && frame % 9 == 8; };
    const Playback blind = play(track, early, {.header_frame = 75});
    EXPECT_EQ(blind.sources[26], Source::repeat);
    EXPECT_LT(envelope_damage(blind, clean), envelope_damage(play(track, early, {.method = Method::opus}), clean));
    EXPECT_EQ(play(track, gap_of(90, 5), {.header_frame = 75}).channels, play(track, gap_of(90, 5)).channels);
}

TEST(Stereo, AOneSidedSoundStaysOnItsSide) {
    const std::vector<float> left = noise_loop(3);
    const Track track = track_from(left, std::vector<float>(left.size()));
    for (const Method method : {Method::automatic, Method::texture_model, Method::repeat}) {
        const Playback heard = play(track, gap_of(55, 8), {.method = method});
        EXPECT_LT(level_db(heard.frames(55, 8, 1)), level_db(heard.frames(55, 8, 0)) - 40);
    }
}

TEST(Stereo, ABeatOnOneSideStaysThereThoughTheCodebookIsMono) {
    const std::vector<float> right = drums(30, {at(15, 300)});
    const Playback heard =
        play(track_from(std::vector<float>(right.size()), right), gap_of(15, 2), {.method = Method::beat});
    EXPECT_LT(level_db(heard.frames(15, 2, 0)), level_db(heard.frames(15, 2, 1)) - 15);
}

TEST(Stereo, ANarrowSoundStaysNarrowAndAWideOneWide) {
    const std::vector<float> left = white_noise(at(70), 1);
    for (const float shared : {1.0F, 0.0F}) {
        std::vector<float> right = white_noise(left.size(), 2, 0.1F * (1 - shared));
        add_scaled(right, left, shared);
        const Track track = track_from(left, right);
        const Playback clean = play_clean(track);
        const auto width = [](const Playback& sound) {
            return correlation(sound.frames(50, 8, 0), sound.frames(50, 8, 1));
        };
        EXPECT_NEAR(width(play(track, gap_of(50, 8))), width(clean), 0.1) << shared;
    }
}

TEST(Overlap, ThePacketsBesideAGapLoseNothingBeyondTheOverlap) {
    const Track track = track_from(noise_loop(1));
    const Playback clean = play_clean(track);
    const Playback heard = play(track, gap_of(15, 1));
    // The quarter of each overlap next to a good packet is nearly all that packet's, however wrong the fill is.
    EXPECT_GT(snr_db(clean.frames(15, 1).first(30), heard.frames(15, 1).first(30)), 25);
    EXPECT_GT(snr_db(clean.frames(16, 1).subspan(120), heard.frames(16, 1).subspan(120)), 25);
}

TEST(Baselines, SilenceIsSilentAndPlainRepetitionIsTheFrameBefore) {
    const Track track = track_from(chord(at(20)));
    EXPECT_EQ(peak(play(track, gap_of(10, 2), {.method = Method::silence}).frames(10, 2)), 0);
    const Playback repeated = play(track, gap_of(10, 2), {.method = Method::repeat_plain});
    EXPECT_TRUE(std::ranges::equal(repeated.frames(9, 1), repeated.frames(11, 1)));
}

TEST(PlainStream, IsRepairedWithNoHeader) {
    const Track track = track_of({.interleaved = chord(at(40))}, {.plain = true});
    EXPECT_GT(snr_db(play_clean(track).frames(25, 1), play(track, gap_of(25, 1)).frames(25, 1)), 6);
}

class AtAnyRate : public ::testing::TestWithParam<std::pair<int, int>> {};

TEST_P(AtAnyRate, OverHalfOfOpusDamageIsRemoved) {
    const auto [bitrate, channels] = GetParam();
    Audio audio = compose(2, 3);
    if (channels == 1) {
        std::vector<float> mono(audio.samples());
        mix_to_mono(audio.interleaved, 2, mono);
        audio = {.interleaved = mono};
    }
    const Track track = track_of(audio, {.bitrate = bitrate});
    const Playback clean = play_clean(track);
    const auto lost = [](FrameIndex frame) { return frame > 10 && frame % 13 < 3; };
    EXPECT_LT(envelope_damage(play(track, lost), clean),
              envelope_damage(play(track, lost, {.method = Method::opus}), clean) / 2);
}

INSTANTIATE_TEST_SUITE_P(Concealment, AtAnyRate,
                         ::testing::Values(std::pair(24'000, 1), std::pair(24'000, 2), std::pair(64'000, 1),
                                           std::pair(256'000, 2)));

}  // namespace
}  // namespace ghostnote::testing
