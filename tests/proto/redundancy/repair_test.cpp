#include "proto/redundancy/repair.hpp"

#include <algorithm>
#include <vector>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "common/codec/opus.hpp"
#include "tests/support/property.hpp"

namespace ghostnote {
namespace {

TEST(Parity, GivesBackAnyOneOfPacketsOfAnyLengths) {
    testing::check_property([](const Bytes& lost, const std::vector<Bytes>& others) {
        Bytes parity;
        for (int pass = 0; pass < 2; ++pass) {
            for (const Bytes& packet : others) {
                redundancy::add_to_parity(packet, parity);
            }
            redundancy::add_to_parity(pass == 0 ? ByteView(lost) : ByteView(), parity);
        }
        RC_ASSERT(std::ranges::equal(redundancy::packet_left_in(parity), lost));
    });
}

TEST(Repair, OfAnUnknownKindOrWithNoMemberOrBodyIsRefused) {
    EXPECT_TRUE(redundancy::parse(Bytes{0, 4, 9}));
    EXPECT_TRUE(redundancy::parse(Bytes{1, 5, 0, 1, 9}));
    for (const Bytes& bad : {Bytes{}, Bytes{0, 4}, Bytes{0, 5, 9}, Bytes{1, 0, 0, 1, 9}, Bytes{2, 4, 9, 9, 9}}) {
        EXPECT_FALSE(redundancy::parse(bad));
    }
}

}  // namespace
}  // namespace ghostnote
