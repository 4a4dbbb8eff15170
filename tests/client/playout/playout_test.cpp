#include "client/playout/playout.hpp"

#include <cmath>
#include <numbers>
#include <vector>

#include <gtest/gtest.h>

#include "tests/support/allocations.hpp"
#include "tests/support/virtual_card.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using testing::CardSettings;

constexpr double tone_step = 2 * std::numbers::pi * 100 / sample_rate;
constexpr double tone_level = 0.5;

/// Plays a steady tone, from a network buffer that fills in real time, and listens to the card.
class Rig {
public:
    explicit Rig(const CardSettings& card_settings, bool linear = true)
        : playout({.channels = 1,
                   .resampling = linear ? Resampling::linear : Resampling::fine,
                   .longest_block = Seconds(2)}),
          card(card_settings, now_) {}

    void run(Instant::duration time) {
        for (const Instant end = now_ + time; now_ < end;) {
            now_ = std::max(now_, std::min(playout.deadline(), card.deadline()));
            if (playout.deadline() <= now_) {
                write_frame();
            } else {
                listen(card.pull(playout));
            }
        }
    }

    /// How much more the buffer holds than its target.
    [[nodiscard]] Seconds excess() const { return now_ - start_ + backlog - frames_ * frame_duration; }

    void forget() { roughness = 0; }

    Seconds backlog{};
    double roughness = 0;  ///< The largest error in predicting the tone from two samples. A gap or a jump shows in it.
    double fastest = 1;

private:
    void write_frame() {
        for (int i = 0; i < frame_samples; ++i) {
            frame_[i] = static_cast<float>(tone_level * std::sin(tone_step * (i + frames_ % 100 * frame_samples)));
        }
        playout.write(frame_, excess(), now_);
        fastest = std::max(fastest, playout.speed());
        ++frames_;
    }

    void listen(std::span<const float> block) {
        for (const float value : block) {
            roughness = std::max(roughness, std::abs(value - 2 * std::cos(tone_step) * last_ + before_last_));
            before_last_ = std::exchange(last_, value);
        }
    }

    Instant start_ = Instant() + 1h;
    Instant now_ = start_;
    FrameIndex frames_ = 0;
    std::array<float, frame_samples> frame_{};
    double last_ = 0;
    double before_last_ = 0;

public:
    Playout playout;
    testing::VirtualCard card;
};

/// A dropped or doubled sample would give a hundred times this.
constexpr double smooth = 6e-5;

TEST(Playout, FollowsAClockThatIs2000PpmOffWithoutAGapOrAJump) {
    for (const double drift : {-0.002, 0.0, 0.002}) {
        Rig rig({.drift = drift, .lateness = 4ms});
        rig.run(1s);
        rig.forget();
        rig.run(120s);
        EXPECT_LT(rig.roughness, smooth) << drift;
        EXPECT_NEAR(rig.playout.card_drift(), drift, 50e-6);
        EXPECT_LT(abs(rig.excess()), 30ms);
    }
}

TEST(Playout, TakesAnyBlockSizeAndLeavesTheNetworkBufferAlone) {
    for (const auto& [least, most] : {std::pair{7, 7}, {441, 441}, {1, 2000}, {24'000, 24'000}, {96'000, 96'000}}) {
        Rig rig({.drift = 0.002, .least_block = least, .most_block = most});
        rig.run(5s);
        rig.forget();
        for (int step = 0; step < 400; ++step) {
            rig.run(110ms);
            ASSERT_LT(abs(rig.excess()), 45ms) << most;
        }
        EXPECT_LT(rig.roughness, smooth) << most;
    }
}

TEST(Playout, ShrinksTheBufferByAtMostTwoPartsInAThousandAndThenKeepsTheTempo) {
    Rig rig({.drift = -0.002});
    rig.backlog = 200ms;
    rig.run(1s);
    rig.forget();
    rig.run(49s);
    EXPECT_GT(rig.excess(), 80ms);
    rig.run(120s);
    EXPECT_LT(abs(rig.excess()), 25ms);
    EXPECT_LE(rig.fastest, 1.002);
    EXPECT_NEAR(rig.playout.speed(), 1, 10e-6);
    EXPECT_LT(rig.roughness, smooth);
}

TEST(Playout, ACardThatStallsIsNotTakenForASlowOne) {
    Rig rig({});
    rig.run(5s);
    rig.card.stall(300ms);
    rig.run(5s);
    EXPECT_NEAR(rig.playout.card_drift(), 0, 200e-6);
    EXPECT_GT(rig.excess(), 200ms);
}

TEST(Playout, TheSincIsCleanAndAllocatesNothing) {
    Rig rig({.drift = 0.002}, false);
    const testing::AllocationCounter allocations;
    rig.run(1s);
    rig.forget();
    rig.run(3s);
    rig.playout.skip();
    rig.playout.close();
    EXPECT_EQ(allocations.count(), 0U);
    EXPECT_LT(rig.roughness, 2e-6);
}

TEST(Playout, GivesTheLastSampleAfterCloseAndNeverExceedsFullScale) {
    Playout playout({.channels = 2});
    playout.write(std::vector<float>(2 * frame_samples, 1), {}, Instant());
    playout.close();
    std::vector<float> block(4 * frame_samples);
    EXPECT_FALSE(playout.read(block, Instant()));
    EXPECT_GT(block[2 * (frame_samples - 2)], 0.9);
    EXPECT_LE(std::ranges::max(block), 1);
}

}  // namespace
}  // namespace ghostnote
