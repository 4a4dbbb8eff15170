#include <gtest/gtest.h>

#include "common/conceal/ceiling.hpp"
#include "common/conceal/history.hpp"
#include "common/conceal/interpolator.hpp"
#include "common/conceal/overlap.hpp"
#include "common/conceal/pointers.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(Interpolator, ContinuesTwoTonesFromBothEdgesOrFromOne) {
    std::vector<float> sound = sine(8000, 440);
    add_scaled(sound, sine(8000, 1234.5), 0.5F);
    const std::span<const float> all = sound;
    Autoregression model(4000);
    model.observe(all.first(4000));
    const std::span<const double> filter = model.fit();
    for (const auto edges : {Interpolator::Edges::both, Interpolator::Edges::first_only}) {
        Interpolator interpolator(1000, edges);
        interpolator.set_model(filter);
        std::vector<float> gap(1000);
        interpolator.fill(all.first(4000).last(Interpolator::reach), gap, all.subspan(5000, Interpolator::reach));
        EXPECT_GT(snr_db(all.subspan(4000, 1000), gap), edges == Interpolator::Edges::both ? 40 : 18);
    }
}

TEST(History, GivesBackWhatItHoldsNinetyDecibelsCleanAtAnyLevel) {
    History history(1);
    Excerpt read(1);
    for (const float rms : {0.3F, 1e-5F}) {
        const std::vector<float> sound = white_noise(frame_samples, 1, rms);
        history.store(7, sound, false);
        history.read(7 * frame_samples, 0, frame_samples, read);
        EXPECT_GT(snr_db(sound, read.at(0, 0, frame_samples)), 90);
    }
}

TEST(History, TellsReceivedFromConcealedAndFromWhatItNeverHeldOrHasDropped) {
    History history(1);
    const std::vector<float> sound = white_noise(frame_samples, 1);
    history.store(0, sound, false);
    history.store(1, sound, true);
    const History::Coverage held = history.coverage(-frame_samples, 4 * frame_samples);
    EXPECT_EQ(held.received, 0.25F);
    EXPECT_EQ(held.concealed, 0.25F);
    for (FrameIndex frame = 2; frame < 2 * max_lag / frame_samples; ++frame) {
        history.store(frame, sound, false);
    }
    EXPECT_EQ(history.coverage(0, frame_samples).received, 0);
    EXPECT_EQ(history.coverage(max_lag - frame_samples, frame_samples).received, 1);
}

TEST(Ceiling, LeavesItsOwnSoundAloneAndHoldsAnyOtherUnderIt) {
    check_property([](std::uint64_t seed) {
        Excerpt sound(1);
        const int start = *rc::gen::inRange(-frame_samples, frame_samples);
        std::ranges::copy(white_noise(*rc::gen::inRange(1, 2000), seed), sound.at(0, start, 2000).begin());
        const Ceiling ceiling = measure_ceiling(sound);
        Excerpt held = sound;
        hold_under(ceiling, held);
        RC_ASSERT(std::ranges::equal(held.at(0, 0, spoiled_samples), sound.at(0, 0, spoiled_samples)));

        std::ranges::copy(white_noise(spoiled_samples, seed, 1), held.at(0, 0, spoiled_samples).begin());
        hold_under(ceiling, held);
        for (int slice = 0; slice < Ceiling::slices; ++slice) {
            RC_ASSERT(held.peak(slice * Ceiling::slice_samples, Ceiling::slice_samples) <=
                      1.001F * ceiling.amplitude(0, slice));
        }
    });
}

TEST(Ceiling, DoesNotDropBetweenTheCrestsOfALowNote) {
    Excerpt sound(1);
    std::ranges::copy(sine(3 * frame_samples, 40), sound.at(0, -frame_samples, 3 * frame_samples).begin());
    EXPECT_EQ(measure_ceiling(sound).drops_db, Ceiling{}.drops_db);
}

// This checks the window, the mirror's sign, the emphasis and the silent packet against libopus itself.
TEST(OverlapJoiner, APerfectFillGivesBackTheDecodeWithNoLoss) {
    constexpr int frames = 8;
    constexpr int lost = 4;
    std::vector<float> input = sine(std::size_t{frames} * frame_samples, 300);
    add_scaled(input, sine(input.size(), 5000), 0.5F);
    Encoder encoder({.channels = 1, .bitrate = 256'000});
    Decoder whole(1);
    std::vector<Bytes> packets;
    std::vector<float> clean(input.size());
    const auto frame_of = [](std::vector<float>& sound, int frame) {
        return std::span(sound).subspan(frame * frame_samples, frame_samples);
    };
    for (int frame = 0; frame < frames; ++frame) {
        const ByteView packet = encoder.encode(frame_of(input, frame));
        packets.emplace_back(packet.begin(), packet.end());
        ASSERT_TRUE(whole.decode(packet, frame_of(clean, frame)));
    }

    Excerpt fill(1);
    std::copy_n(&clean[lost * frame_samples], spoiled_samples, fill.at(0, 0, spoiled_samples).begin());
    Decoder decoder(1);
    OverlapJoiner joiner(1, true);
    std::vector<float> heard(input.size());
    for (int frame = 0; frame < frames; ++frame) {
        if (frame == lost) {
            decoder.skip(frame_of(heard, frame));
            joiner.join_lost(fill, frame_of(heard, frame));
        } else {
            ASSERT_TRUE(decoder.decode(packets[frame], frame_of(heard, frame)));
            joiner.join_received(frame_of(heard, frame));
        }
    }
    EXPECT_GT(snr_db(clean, heard), 80);
}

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

}  // namespace
}  // namespace ghostnote::testing
