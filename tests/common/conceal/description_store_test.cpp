#include "common/conceal/description_store.hpp"

#include <gtest/gtest.h>

#include "tests/support/allocations.hpp"

namespace ghostnote::testing {
namespace {

TEST(DescriptionStore, HoldsTheLatestSectionsAndOnlyTheirFramesWithoutAllocating) {
    DescriptionStore store;
    Section section{.frames = std::vector<FrameDescription>(77)};
    const AllocationCounter allocations;
    for (; section.index <= DescriptionStore::capacity_sections; ++section.index) {
        store.add(section);
    }
    EXPECT_EQ(allocations.count(), 0);
    EXPECT_EQ(store.frame(-1), nullptr);
    EXPECT_EQ(store.frame(0), nullptr);
    EXPECT_NE(store.frame(section_frames + 76), nullptr);
    EXPECT_EQ(store.frame(section_frames + 77), nullptr);
    store.forget_frames();
    EXPECT_EQ(store.frame(section_frames), nullptr);
}

TEST(DescriptionStore, GivesPcmEntriesOnlyOnceAllHaveComeInOrder) {
    DescriptionStore store;
    store.want_pcm_entries();
    store.set_codebook(Codebook(2));
    store.add(PcmEntry{.entry = 1});
    store.add(PcmEntry{.entry = 0});
    EXPECT_TRUE(store.pcm_entries().empty());
    store.add(PcmEntry{.entry = 1, .samples{0.5F}});
    ASSERT_EQ(store.pcm_entries().size(), 2 * beat_samples);
    EXPECT_EQ(store.pcm_entries()[beat_samples], 0.5F);
}

}  // namespace
}  // namespace ghostnote::testing
