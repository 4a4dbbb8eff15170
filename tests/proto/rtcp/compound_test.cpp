#include "proto/rtcp/compound.hpp"

#include <algorithm>
#include <set>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tests/support/property.hpp"

namespace ghostnote {
namespace {

using ::testing::ElementsAre;

Bytes written(const rtcp::Compound& compound) {
    Bytes bytes;
    write(compound, bytes);
    return bytes;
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

TEST(Nack, IsLaidOutAsRfc4585Says) {
    Bytes entries;
    for (const int step : {0, 1, 2}) {
        rtcp::add_request(rtp::SequenceNumber{0xffff} + step, entries);
    }
    const Bytes datagram = written(rtcp::Compound{.ssrc = rtp::Ssrc{1}, .nack = rtcp::Nack{rtp::Ssrc{7}, entries}});
    EXPECT_THAT(std::vector(datagram.end() - 16, datagram.end()),
                ElementsAre(0x81, 205, 0, 3, 0, 0, 0, 1, 0, 0, 0, 7, 0xff, 0xff, 0, 3));
}

TEST(Nack, NamesExactlyWhatWasAskedFor) {
    testing::check_property([](std::uint16_t first, const std::set<std::uint8_t>& steps) {
        Bytes entries;
        for (const int step : steps) {
            rtcp::add_request(rtp::SequenceNumber{first} + step, entries);
        }
        std::vector<std::uint8_t> named;
        rtcp::Nack{.entries = entries}.for_each(
            [&](rtp::SequenceNumber sequence) { named.push_back(sequence - rtp::SequenceNumber{first}); });
        RC_ASSERT(std::ranges::equal(named, steps));
    });
}

}  // namespace
}  // namespace ghostnote
