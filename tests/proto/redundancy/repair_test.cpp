#include "proto/redundancy/repair.hpp"

#include <gmock/gmock.h>

namespace ghostnote {
namespace {

TEST(Repair, ACodedParityHasItsKeyInItsFirstByte) {
    const Bytes body{0, 1, 9};
    Bytes written;
    redundancy::write({redundancy::Kind::coded_parity, 5, body, 63}, written);
    EXPECT_EQ(written, (Bytes{0xbf, 5, 0, 1, 9}));
    const redundancy::Repair read = redundancy::parse(written).value_or(redundancy::Repair());
    EXPECT_EQ(read.kind, redundancy::Kind::coded_parity);
    EXPECT_EQ(read.key, 63);
    EXPECT_FALSE(redundancy::parse(Bytes{0xc0, 5, 0, 1, 9}));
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
