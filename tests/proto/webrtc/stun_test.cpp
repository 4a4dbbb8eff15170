#include "proto/webrtc/stun.hpp"

#include <gmock/gmock.h>

#include "common/base/checksum.hpp"
#include "tests/support/hex.hpp"

namespace ghostnote::testing {
namespace {

// The vectors are those of RFC 5769.
constexpr std::string_view stun_password = "VOkJxbRl1RmTxUk/WvJxBt";
const Bytes sample_request = from_hex(
    "00010058 2112a442 b7e7a701 bc34d686 fa87dfae 80220010 5354554e 20746573 7420636c 69656e74 00240004 6e0001ff"
    "80290008 932ff9b1 51263b36 00060009 6576746a 3a683676 59202020 00080014 9aeaa70c bfd8cb56 781ef2b5 b2d3f249"
    "c1b571a2 80280004 e57a3bcf");

TEST(Stun, ReadsTheRfcsRequestAndChecksItsSignature) {
    const auto request = stun::parse_binding_request(sample_request);
    ASSERT_TRUE(request);
    EXPECT_EQ(request->username, "evtj:h6vY");
    EXPECT_FALSE(request->nominates);
    EXPECT_TRUE(stun::is_signed_with(*request, stun_password));
    EXPECT_FALSE(stun::is_signed_with(*request, "another password"));
}

TEST(Stun, TakesNoRequestWithABitChangedOrAnEndCutOff) {
    constexpr std::size_t fingerprint_bytes = 8;
    for (std::size_t bit = 0; bit < 8 * (sample_request.size() - fingerprint_bytes); ++bit) {
        Bytes changed = sample_request;
        changed[bit / 8] ^= 1U << (bit % 8);
        const auto request = stun::parse_binding_request(changed);
        EXPECT_FALSE(request && stun::is_signed_with(*request, stun_password)) << bit;
        EXPECT_FALSE(stun::parse_binding_request(ByteView(sample_request).first(bit / 8))) << bit;
    }
}

TEST(Stun, AnswersWithTheAddressHiddenAsTheRfcDoes) {
    const auto answer = [](std::string_view address) {
        return stun::binding_success(stun::parse_binding_request(sample_request).value(), from_hex(address), 32853,
                                     stun_password);
    };
    EXPECT_TRUE(
        text_of(answer("c0000201"))
            .starts_with(text_of(from_hex("0101002c 2112a442 b7e7a701 bc34d686 fa87dfae 00200008 0001a147 e112a643"))));
    const Bytes ip6 = answer("20010db8 12345678 00112233 44556677");
    EXPECT_THAT(ByteView(ip6).subspan(20, 24),
                ::testing::ElementsAreArray(from_hex("00200014 0002a147 0113a9fa a5d3f179 bc25f4b5 bed2b9d9")));
    EXPECT_EQ(ByteReader(ByteView(ip6).last(4)).u32(), crc32(ByteView(ip6).first(ip6.size() - 8)) ^ 0x5354554eU);
}

}  // namespace
}  // namespace ghostnote::testing
