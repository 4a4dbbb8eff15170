#include "proto/rtp/packet.hpp"

#include <algorithm>

#include <gmock/gmock.h>

#include "proto/rtcp/compound.hpp"
#include "tests/support/property.hpp"

namespace ghostnote {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::Optional;

Bytes written(const rtp::Packet& packet) {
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

TEST(Retransmission, IsLaidOutAsRfc4588Says) {
    const Bytes payload{0xaa};
    Bytes bytes;
    rtp::write_retransmission(
        {.payload_type = 96, .sequence = {0x1234}, .timestamp = {5}, .ssrc = rtp::Ssrc{7}, .payload = payload}, {9},
        bytes);
    EXPECT_THAT(bytes, ElementsAre(0x80, 97, 0, 9, 0, 0, 0, 5, 0, 0, 0, 8, 0x12, 0x34, 0xaa));
}

TEST(Rtp, TheSeedPicksEveryPartOfTheOrigin) {
    EXPECT_EQ(rtp::random_origin(1), rtp::random_origin(1));
    EXPECT_NE(rtp::random_origin(1).ssrc, rtp::random_origin(2).ssrc);
    EXPECT_NE(rtp::random_origin(1).sequence, rtp::random_origin(2).sequence);
    EXPECT_NE(rtp::random_origin(1).timestamp, rtp::random_origin(2).timestamp);
}

}  // namespace
}  // namespace ghostnote
