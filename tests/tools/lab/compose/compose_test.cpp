#include "tools/lab/compose/compose.hpp"

#include <algorithm>
#include <cmath>

#include <gtest/gtest.h>

#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(Compose, ThePieceIsAsLongAsAsked) {
    for (const double seconds : {0.0, 0.001, 1.5}) {
        EXPECT_EQ(compose(seconds, 1).samples(), std::lround(seconds * sample_rate));
    }
}

TEST(Compose, TheSeedDecidesThePiece) {
    EXPECT_TRUE(compose(1, 1).interleaved == compose(1, 1).interleaved);
    EXPECT_FALSE(compose(1, 1).interleaved == compose(1, 2).interleaved);
}

TEST(Compose, ItIsLoudEnoughInsideFullScaleAndEndsInSilence) {
    for (std::uint64_t seed = 0; seed < 4; ++seed) {
        const std::vector<float> piece = compose(6, seed).interleaved;
        EXPECT_NEAR(level_db(piece), -18, 4);
        EXPECT_TRUE(std::ranges::all_of(piece, [](float value) { return std::abs(value) < 1; }));
        EXPECT_EQ(piece.back(), 0);
    }
}

TEST(Compose, TheChannelsAreAlikeButNotTheSame) {
    const Audio piece = compose(3, 1);
    std::vector<float> left;
    std::vector<float> right;
    for (std::size_t i = 0; i < piece.samples(); ++i) {
        left.push_back(piece.interleaved[2 * i]);
        right.push_back(piece.interleaved[2 * i + 1]);
    }
    EXPECT_NEAR(snr_db(left, right), 12, 8);
}

}  // namespace
}  // namespace ghostnote::testing
