#include <gtest/gtest.h>

#include "tests/support/runs.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using Duration = Instant::duration;

const ReceiverSettings adaptive{.method = Method::silence, .recovery = Recovery::none};
const ReceiverSettings fixed{.buffer = default_buffer, .method = Method::silence, .recovery = Recovery::none};

TEST(Delay, AfterAStepOfAnySizeEitherWayTheStreamIsFoundAgain) {
    for (const ReceiverSettings& receiver : {adaptive, fixed}) {
        for (const Duration step : {250ms, 1000ms, 5000ms}) {
            const auto extra_delay = [step](Duration sent) {  // A queue that fills at once, and later drains.
                return sent < 10s ? 0s : std::clamp<Duration>(30s + step - sent, 0s, step);
            };
            const Played run = play(long_track(), {receiver, {.extra_delay = extra_delay}});
            EXPECT_LE(run.inexact() * frame_duration, step + 400ms);
            EXPECT_EQ(std::ssize(run.sound), long_track().facts.samples);
        }
    }
}

TEST(Delay, BatchesOf120MsFromWifiPowerSavingCostNothing) {
    const auto extra_delay = [](Duration sent) { return 120ms - sent % 120ms; };
    EXPECT_EQ(play(long_track(), {adaptive, {.extra_delay = extra_delay}}).inexact(), 0);
    const Played lossy = play(long_track(), {.network = {.loss = pattern("random:5"), .extra_delay = extra_delay}});
    EXPECT_LT(lossy.inexact(), lossy.stats.lost_frames() / 2);
}

TEST(Delay, TheBufferGrowsToWhatNoisyWifiNeeds) {
    const std::int64_t frames = long_track().facts.frames();
    EXPECT_GT(play(long_track(), {fixed, {.jitter = 600ms}}).inexact(), frames / 4);
    EXPECT_LT(play(long_track(), {adaptive, {.jitter = 600ms}}).inexact(), frames / 200);
}

TEST(Delay, OnlyTheFirstOfManyStallsIsHeard) {
    const auto extra_delay = [](Duration sent) { return std::max<Duration>(500ms - (sent + 1s) % 5s, 0s); };
    const std::int64_t one_stall = (500ms - default_buffer) / frame_duration + 1;
    EXPECT_GT(play(long_track(), {fixed, {.extra_delay = extra_delay}}).inexact(), 5 * one_stall);
    EXPECT_LE(play(long_track(), {adaptive, {.extra_delay = extra_delay}}).inexact(), one_stall);
}

TEST(Delay, JitterIsSeldomTakenForLoss) {
    const Played run = play(long_track(), {.network = {.jitter = 40ms}});
    EXPECT_EQ(run.inexact(), 0);
    EXPECT_LT(run.stats.duplicates, run.stats.total_frames() / 20);
}

}  // namespace
}  // namespace ghostnote::testing
