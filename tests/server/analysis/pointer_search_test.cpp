#include "server/analysis/pointer_search.hpp"

#include <algorithm>
#include <limits>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "common/model/description.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;

TEST(PointerSearch, FindsARepeatToTheSampleEvenAtTheLongestLag) {
    constexpr int lag = max_lag - 12'345;
    constexpr FrameIndex first = max_lag / frame_samples + 200;
    std::vector<float> sound(std::size_t{first + 30} * frame_samples);
    std::vector<float> passage = white_noise(std::size_t{20} * frame_samples, 1);
    multiply(passage, passage, sine(passage.size(), 7, 1));
    std::ranges::copy(passage, sound.begin() + first * frame_samples);
    std::ranges::copy(passage, sound.begin() + first * frame_samples - lag);
    PointerSearch search(2);
    search.push(sound);
    EXPECT_THAT(search.find(first, 20), Each(lag));
}

std::vector<std::int32_t> cheapest_runs(const std::vector<std::vector<std::int32_t>>& candidates, float change_cost,
                                        const std::function<float(int, std::int32_t)>& mismatch) {
    RunChooser chooser(change_cost);
    for (int frame = 0; frame < std::ssize(candidates); ++frame) {
        chooser.push(candidates[frame], [&](std::int32_t lag) { return mismatch(frame, lag); });
    }
    std::vector<std::int32_t> lags = chooser.take(1);
    std::ranges::copy(chooser.take(static_cast<int>(candidates.size()) - 1), std::back_inserter(lags));
    return lags;
}

TEST(Runs, OneLagIsKeptThroughAFrameWhereAnotherIsOnlySlightlyBetter) {
    const std::vector<std::vector<std::int32_t>> candidates{{100}, {}, {200}, {100}, {}};
    const auto mismatch = [](int frame, std::int32_t lag) { return (lag == 200) == (frame == 2) ? 0.0F : 1.0F; };
    EXPECT_THAT(cheapest_runs(candidates, 0.6F, mismatch), Each(100));
    EXPECT_THAT(cheapest_runs(candidates, 0.4F, mismatch), ElementsAre(100, 100, 200, 100, 100));
}

TEST(Runs, AFrameThatNoLagServesGetsNone) {
    const std::vector<std::vector<std::int32_t>> candidates{{100}, {100}, {}};
    const auto mismatch = [](int frame, std::int32_t) {
        return frame == 0 ? std::numeric_limits<float>::infinity() : 0;
    };
    EXPECT_THAT(cheapest_runs(candidates, 1, mismatch), ElementsAre(0, 100, 100));
}

}  // namespace
}  // namespace ghostnote::testing
