#include "common/conceal/history.hpp"

#include <vector>

#include <gtest/gtest.h>

#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(History, GivesBackWhatItHoldsNinetyDecibelsCleanAtAnyLevel) {
    History history(1);
    GapAudio read(1);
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

}  // namespace
}  // namespace ghostnote::testing
