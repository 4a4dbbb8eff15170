#include "common/base/parallel.hpp"

#include <vector>

#include <gmock/gmock.h>

#include "common/base/error.hpp"

namespace ghostnote::testing {
namespace {

TEST(ParallelFor, RunsEachJobOnceAndPassesOnAFailure) {
    std::vector<int> runs(1000);
    parallel_for(runs.size(), 4, [&runs](std::size_t index, unsigned) { ++runs[index]; });
    EXPECT_THAT(runs, ::testing::Each(1));
    const auto fail_late = [](std::size_t index, unsigned) {
        if (index == 900) {
            throw Error("failed");
        }
    };
    EXPECT_THROW(parallel_for(1000, 4, fail_late), Error);
}

}  // namespace
}  // namespace ghostnote::testing
