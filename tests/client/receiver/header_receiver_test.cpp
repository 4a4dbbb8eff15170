#include "client/receiver/header_receiver.hpp"

#include <gtest/gtest.h>

#include "tests/client/session/looped_tracks.hpp"
#include "tests/support/allocations.hpp"

namespace ghostnote::testing {
namespace {

TEST(HeaderReceiver, KeepsTheSectionsOfAReserveUntilTheirTurnWithoutAllocating) {
    const Track track = looped_music(std::chrono::seconds(100));
    HeaderReceiver header(false, false, 8 * section_frames);
    header.restart(track.header.size(), 0);
    std::size_t parts = 0;
    const AllocationCounter allocations;
    for (; const auto number = header.take_wanted(0, 7 * section_frames); ++parts) {
        ASSERT_EQ(header.receive(*number, track.header[*number]), PartStatus::ok);
    }
    EXPECT_EQ(parts, first_section_part + 8);
    for (const FrameIndex section : {0, 1, 7, 2, 5}) {
        EXPECT_NE(header.descriptions_at(section * section_frames).frame(section * section_frames), nullptr);
    }
    header.restart(track.header.size(), 3 * section_frames);
    EXPECT_EQ(header.take_wanted(3 * section_frames, 9 * section_frames), first_section_part + 8);
    EXPECT_EQ(allocations.count(), 0U);
}

}  // namespace
}  // namespace ghostnote::testing
