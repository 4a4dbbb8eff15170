#include "common/base/base64.hpp"

#include "common/base/bytes.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

TEST(Base64, MatchesTheExamplesOfItsRfc) {
    EXPECT_EQ(to_base64(bytes_of("")), "");
    EXPECT_EQ(to_base64(bytes_of("foob")), "Zm9vYg==");
    EXPECT_EQ(to_base64(bytes_of("fooba")), "Zm9vYmE=");
    EXPECT_EQ(to_base64(bytes_of("foobar")), "Zm9vYmFy");
}

TEST(Base64, AnyBytesComeBack) {
    check_property([](const Bytes& bytes) { RC_ASSERT(from_base64(to_base64(bytes)) == bytes); });
}

TEST(Base64, OtherTextIsRefused) {
    for (const char* text : {"Zm9", "Zm9*", "Z===", "Zg==Zg=="}) {
        EXPECT_FALSE(from_base64(text)) << text;
    }
}

}  // namespace
}  // namespace ghostnote::testing
