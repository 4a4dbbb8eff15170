#include "client/output/sample_ring.hpp"

#include <algorithm>
#include <numeric>
#include <thread>
#include <vector>

#include <gmock/gmock.h>

#include "common/base/random.hpp"

namespace ghostnote {
namespace {

using ::testing::ElementsAre;

std::vector<float> read(SampleRing& ring, std::size_t size) {
    std::vector<float> block(size, -1);
    ring.read(block);
    return block;
}

TEST(SampleRing, GathersItsCushionBeforeItStartsAndAfterItRunsDry) {
    SampleRing ring(100);
    ring.set_cushion(2);
    ring.write(std::vector<float>{1, 2, 3});
    EXPECT_THAT(read(ring, 2), ElementsAre(0, 0));
    ring.write(std::vector<float>{4});
    EXPECT_THAT(read(ring, 2), ElementsAre(1, 2));
    EXPECT_THAT(read(ring, 3), ElementsAre(3, 4, 0));
    ring.write(std::vector<float>{5, 6});
    EXPECT_THAT(read(ring, 1), ElementsAre(0));
    ring.close();
    EXPECT_THAT(read(ring, 3), ElementsAre(5, 6, 0));
}

TEST(SampleRing, ServesABlockLargerThanItself) {
    SampleRing ring(2);
    ring.write(std::vector<float>{1, 2, 3});
    EXPECT_THAT(read(ring, 4), ElementsAre(1, 2, 0, 0));
}

TEST(SampleRing, CarriesEverySampleBetweenThreadsInBlocksOfAnySize) {
    std::vector<float> sent(96'000);
    std::iota(sent.begin(), sent.end(), 1.0F);
    SampleRing ring(sent.size());
    const std::jthread writer([&] {
        for (std::size_t start = 0; start < sent.size(); start += 960) {
            ring.write(std::span(sent).subspan(start, 960));
        }
        ring.close();
    });
    std::vector<float> heard;
    Random random(1);
    for (bool more = true; more;) {
        std::vector<float> block(1 + random.below(5000));
        more = ring.read(block);
        std::ranges::remove_copy(block, std::back_inserter(heard), 0.0F);
    }
    EXPECT_TRUE(heard == sent);
}

}  // namespace
}  // namespace ghostnote
