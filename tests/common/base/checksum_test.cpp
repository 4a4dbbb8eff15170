#include "common/base/checksum.hpp"

#include <gtest/gtest.h>

namespace ghostnote::testing {
namespace {

TEST(Crc32, GivesTheStandardCheckValueWhereverTheBytesAreCut) {
    const Bytes digits{'1', '2', '3', '4', '5', '6', '7', '8', '9'};
    for (std::size_t cut = 0; cut <= digits.size(); ++cut) {
        EXPECT_EQ(crc32(ByteView(digits).subspan(cut), crc32(ByteView(digits).first(cut))), 0xcbf43926U) << cut;
    }
}

}  // namespace
}  // namespace ghostnote::testing
