#include <algorithm>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtp/packet.hpp"
#include "tests/support/property.hpp"

namespace ghostnote {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::Optional;

template <typename Packet>
Bytes written(const Packet& packet) {
    Bytes bytes;
    write(packet, bytes);
    return bytes;
}

TEST(RtpCounters, DifferencesCrossTheWrap) {
    EXPECT_EQ(rtp::SequenceNumber{65535} + 3, rtp::SequenceNumber{2});
    EXPECT_EQ(rtp::SequenceNumber{2} - rtp::SequenceNumber{65535}, 3);
    EXPECT_EQ(rtp::SequenceNumber{65535} - rtp::SequenceNumber{2}, -3);
    EXPECT_EQ(rtp::Timestamp{0xffffff00} - rtp::Timestamp{0x100}, -512);
    static_assert(!std::is_convertible_v<rtp::SequenceNumber, rtp::Timestamp>);
}

TEST(Rtp, IsLaidOutAsTheStandardSays) {
    const Bytes payload{0xaa};
    EXPECT_THAT(written(rtp::Packet{true, 96, {0x0102}, {0x03040506}, rtp::Ssrc{0x0708090a}, payload}),
                ElementsAre(0x80, 0xe0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0xaa));
}

TEST(Rtp, ReadsBackWhatItWrites) {
    testing::check_property([](bool marker, std::uint16_t sequence, std::uint32_t time, const Bytes& payload) {
        const Bytes bytes = written(rtp::Packet{marker, 111, {sequence}, {time}, rtp::Ssrc{~time}, payload});
        RC_ASSERT(written(rtp::parse(bytes).value_or(rtp::Packet{})) == bytes);
        RC_ASSERT(!rtcp::is_rtcp(bytes));
    });
}

TEST(Rtp, SkipsSourcesAnExtensionAndPaddingButRefusesThemCutShort) {
    const Bytes bytes{0xb1, 96, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 9, 9, 9, 9, 0xbe, 0xde, 0, 1, 8, 8, 8, 8, 0x55, 0, 2};
    EXPECT_THAT(rtp::parse(bytes), Optional(Field(&rtp::Packet::payload, ElementsAre(0x55))));
    for (std::size_t size = 0; size < bytes.size(); ++size) {
        EXPECT_FALSE(rtp::parse(ByteView(bytes).first(size))) << size;
    }
}

TEST(Rtp, RefusesAnotherVersion) {
    EXPECT_FALSE(rtp::parse(Bytes(20, 0x40)));
}

TEST(Rtcp, IsLaidOutAsTheStandardSays) {
    const rtcp::Compound bye{rtp::Ssrc{7}, rtcp::SenderReport{rtcp::NtpTime{0x100000002}, {3}, 4, 5}, "ab", true};
    Bytes expected{0x80, 200, 0, 6, 0, 0, 0, 7, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 0, 5};
    ByteWriter(expected).append(Bytes{0x81, 202, 0, 3, 0, 0, 0, 7, 1, 2, 'a', 'b', 0, 0, 0, 0});
    ByteWriter(expected).append(Bytes{0x81, 203, 0, 1, 0, 0, 0, 7});
    EXPECT_EQ(written(bye), expected);
}

TEST(Rtcp, ReadsBackWhatItWrites) {
    testing::check_property([](std::uint32_t ssrc, bool sends, std::uint64_t time, const std::string& name, bool bye) {
        const rtcp::SenderReport report{rtcp::NtpTime{time}, {ssrc + 1}, ssrc + 2, ssrc + 3};
        const rtcp::Compound compound{rtp::Ssrc{ssrc}, sends ? std::optional(report) : std::nullopt, name, bye};
        const Bytes bytes = written(compound);
        RC_ASSERT(rtcp::is_rtcp(bytes));
        RC_ASSERT(rtcp::parse(bytes) == compound);
    });
}

TEST(Rtcp, SkipsUnknownPacketsAndTheByeOfAnotherSource) {
    Bytes bytes = written(rtcp::Compound{.ssrc = rtp::Ssrc{7}});
    ByteWriter(bytes).append(Bytes{0x81, 205, 0, 1, 1, 2, 3, 4, 0x81, 203, 0, 1, 0, 0, 0, 8});
    EXPECT_EQ(rtcp::parse(bytes), rtcp::Compound{.ssrc = rtp::Ssrc{7}});
    bytes.pop_back();
    EXPECT_FALSE(rtcp::parse(bytes));
}

TEST(Rtcp, ADamagedDatagramGivesNothingFromOutsideIt) {
    const Bytes good = written(rtcp::Compound{rtp::Ssrc{7}, rtcp::SenderReport{}, "a name", true});
    Random random(1);
    for (int trial = 0; trial < 5000; ++trial) {
        Bytes bytes = good;
        bytes[random.below(bytes.size())] = static_cast<std::uint8_t>(random.bits());
        const std::string_view cname = rtcp::parse(bytes).value_or(rtcp::Compound{}).cname;
        ASSERT_NE(std::string(bytes.begin(), bytes.end()).find(cname), std::string::npos);
    }
}

TEST(Rtcp, FrameCountsTravelInAnApplicationPacketThatMayGrow) {
    const rtcp::Compound compound{.ssrc = rtp::Ssrc{7}, .frames = {{1, 2, 3, 4, 5, 6, 7, 8, 9}}};
    Bytes bytes = written(compound);
    const std::size_t start = bytes.size() - 48;
    EXPECT_EQ(Bytes(bytes.begin() + start, bytes.begin() + start + 16),
              (Bytes{0x80, 204, 0, 11, 0, 0, 0, 7, 'G', 'N', 'O', 'T', 0, 0, 0, 1}));
    ++bytes[start + 3];
    ByteWriter(bytes).u32(10);
    EXPECT_EQ(rtcp::parse(bytes), compound);
    bytes[start + 8] = 'X';
    EXPECT_EQ(rtcp::parse(bytes), rtcp::Compound{.ssrc = rtp::Ssrc{7}});
}

TEST(Rtcp, NtpTimeCountsFrom1900) {
    const std::chrono::system_clock::time_point time(std::chrono::milliseconds(500));
    EXPECT_EQ(rtcp::to_ntp(time), rtcp::NtpTime{std::uint64_t{2'208'988'800} << 32U | 0x80000000U});
}

}  // namespace
}  // namespace ghostnote
