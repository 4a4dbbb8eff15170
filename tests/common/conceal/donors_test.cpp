#include "common/conceal/donors.hpp"

#include <vector>

#include <gtest/gtest.h>

#include "common/conceal/splicer.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

class PointersTest : public ::testing::Test {
protected:
    PointersTest() {
        for (FrameIndex frame = 100; frame < 300; ++frame) {
            history.store(frame, std::vector<float>(frame_samples), frame >= 290);
        }
    }

    std::vector<int> lags(const Gap& gap) {
        descriptions.add(section);
        const Pointers pointers(gap, descriptions, history);
        std::vector<int> result;
        for (const Pointers::Pointer& pointer : pointers.all()) {
            result.push_back(pointer.lag);
        }
        return result;
    }

    History history{1};
    DescriptionStore descriptions;
    Section section{.frames = std::vector<FrameDescription>(section_frames)};
};

TEST_F(PointersTest, TheFramesOwnComesFirstThenItsNearestNeighboursOnceEach) {
    section.frames[300].lag = 50'000;
    section.frames[301].lag = 50'020;
    section.frames[298].lag = 70'000;
    section.frames[310].lag = 90'000;
    EXPECT_EQ(lags({.frame = 300}), (std::vector{50'000, 70'000, 90'000}));
}

TEST_F(PointersTest, APassageFromBeforeJoiningOrAShortLoopInsideTheGapIsLeftOut) {
    section.frames[300].lag = 250 * frame_samples;
    section.frames[301].lag = 3 * frame_samples;
    section.frames[302].lag = 50 * frame_samples;
    EXPECT_EQ(lags({.frame = 300, .frames_so_far = 10}), std::vector{50 * frame_samples});
}

std::vector<float> held_note(int frames) {
    std::vector<float> sound(std::size_t{frame_samples} * frames);
    for (int harmonic = 1; harmonic <= 8; ++harmonic) {
        add_scaled(sound, sine(sound.size(), 174.6 * harmonic, 0.2F / static_cast<float>(harmonic)), 1);
    }
    return sound;
}

History history_before(std::span<const float> sound, FrameIndex cut) {
    History history(1, 0);
    for (FrameIndex frame = 0; frame < cut; ++frame) {
        history.store(frame, sound.subspan(frame * frame_samples, frame_samples), false);
    }
    return history;
}

TEST(Sustain, CarriesAHeldNoteOnInPhaseFromFrameToFrame) {
    const std::vector<float> note = held_note(30);
    const History history = history_before(note, 10);
    GapAudio donor(1);
    for (const int lost : {0, 1, 5}) {
        const Gap gap{.frame = 10 + lost, .frames_so_far = lost};
        const int loop = find_sustain(gap, history, donor).value_or(0);
        ASSERT_GT(loop, 0);
        cut_sustain(gap, history, loop, donor);
        const int count = gap.samples() + 2 * Splicer::reach;
        EXPECT_GT(
            snr_db(std::span(note).subspan(gap.start() - Splicer::reach, count), donor.at(0, -Splicer::reach, count)),
            20)
            << lost;
    }
}

TEST(Sustain, IsNotFoundInNoiseOrSilence) {
    GapAudio scratch(1);
    EXPECT_FALSE(find_sustain({.frame = 5}, history_before(white_noise(4800, 1), 5), scratch));
    EXPECT_FALSE(find_sustain({.frame = 5}, History(1, 0), scratch));
}

}  // namespace
}  // namespace ghostnote::testing
