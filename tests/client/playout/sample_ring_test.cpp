#include "client/playout/sample_ring.hpp"

#include <algorithm>
#include <numeric>
#include <thread>
#include <vector>

#include <gmock/gmock.h>

#include "common/base/random.hpp"

namespace ghostnote {
namespace {

using ::testing::Each;

std::vector<float> read(SampleRing& ring, std::size_t size) {
    std::vector<float> block(size, -1);
    ring.read(block, Instant());
    return block;
}

TEST(SampleRing, StartsInsideABlockWithJustItsCushionToSpare) {
    SampleRing ring(1, 10'000, 480);
    ring.write(std::vector<float>(480, 1));
    EXPECT_THAT(read(ring, 960), Each(0));
    EXPECT_FALSE(ring.lead(Instant()));

    ring.write(std::vector<float>(480, 1));
    const std::vector<float> block = read(ring, 960);
    EXPECT_EQ(std::ranges::count(block, 0), 480);
    EXPECT_EQ(block.back(), 1);
    EXPECT_NEAR(ring.lead(Instant()).value_or(Seconds()).count(), 0.030, 1e-6);
    EXPECT_DOUBLE_EQ(ring.safe_lead().count(), 0.030);
}

TEST(SampleRing, FullScaleSoundStartsAndRunsDryWithoutAPop) {
    SampleRing ring(1, 10'000, 480);
    std::vector<float> heard{0};
    for (int turn = 0; turn < 3; ++turn) {
        ring.write(std::vector<float>(1001, 1));
        for (int block = 0; block < 20; ++block) {
            std::ranges::copy(read(ring, 100), std::back_inserter(heard));
        }
    }
    EXPECT_EQ(std::ranges::count(heard, 1), 3 * (1001 - SampleRing::fade_samples + 1));
    std::adjacent_difference(heard.begin(), heard.end(), heard.begin());
    EXPECT_THAT(heard, Each(::testing::FloatNear(0, 1.01F / SampleRing::fade_samples)));
}

TEST(SampleRing, ServesABlockLargerThanItself) {
    SampleRing ring(2, 500, 0);
    ring.write(std::vector<float>(3000, 1));
    const std::vector<float> block = read(ring, 4000);
    EXPECT_EQ(block[999], 1);
    EXPECT_EQ(block.back(), 0);
}

TEST(SampleRing, CarriesEverySampleBetweenThreadsInBlocksOfAnySize) {
    std::vector<float> sent(96'000);
    std::iota(sent.begin(), sent.end(), 1.0F);
    SampleRing ring(1, std::ssize(sent), 0);
    std::atomic<std::size_t> written = 0;
    const std::jthread writer([&] {
        for (; written < sent.size(); written += 960) {
            ring.write(std::span(sent).subspan(written, 960));
        }
    });
    std::vector<float> heard;
    Random random(1);
    while (heard.size() < sent.size()) {
        const std::size_t size = std::min<std::size_t>(1 + random.below(5000), written - heard.size());
        if (size > 0) {
            std::ranges::copy(read(ring, size), std::back_inserter(heard));
        }
    }
    EXPECT_TRUE(
        std::equal(heard.begin() + SampleRing::fade_samples, heard.end(), sent.begin() + SampleRing::fade_samples));
}

}  // namespace
}  // namespace ghostnote
