#include "proto/rtcp/arrivals.hpp"

#include <gtest/gtest.h>

#include "proto/rtcp/compound.hpp"
#include "proto/rtsp/extensions.hpp"
#include "tests/support/property.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using Age = rtcp::ArrivalReport::Age;

TEST(Arrivals, AreLaidOutAsRfc8888Says) {
    Bytes blocks;
    rtcp::begin_block(rtp::Ssrc{9}, {65535}, 3, blocks);
    rtcp::add_arrival(1s, blocks);
    rtcp::add_arrival(std::nullopt, blocks);
    rtcp::add_arrival(1min, blocks);
    rtcp::end_block(blocks);
    const rtcp::Compound compound{.ssrc = rtp::Ssrc{7}, .arrivals = rtcp::ArrivalReport{blocks, {0x01020304}}};
    Bytes bytes;
    rtcp::write(compound, bytes);
    const Bytes packet{0x8b, 205, 0,    6, 0, 0, 0,    7,    0, 0, 0, 9, 0xff, 0xff,
                       0,    3,   0x84, 0, 0, 0, 0x9f, 0xfe, 0, 0, 1, 2, 3,    4};
    EXPECT_TRUE(std::ranges::equal(ByteView(bytes).last(packet.size()), packet));
    EXPECT_EQ(rtcp::parse(bytes), compound);

    const rtcp::ArrivalReport report{blocks};
    EXPECT_EQ(report.age_of(rtp::Ssrc{9}, {65535}), Age(1024));
    EXPECT_EQ(report.age_of(rtp::Ssrc{9}, {1}), rtcp::ArrivalReport::max_age);
    EXPECT_FALSE(report.age_of(rtp::Ssrc{9}, {0}));
    EXPECT_FALSE(report.age_of(rtp::Ssrc{9}, {2}));
    EXPECT_FALSE(report.age_of(rtp::Ssrc{8}, {65535}));
    EXPECT_FALSE(rtcp::ArrivalReport{ByteView(blocks).first(10)}.age_of(rtp::Ssrc{9}, {65535}));
}

TEST(Arrivals, TheWindowAndTheOfferReadBackAsTheyWereWritten) {
    testing::check_property(
        [](std::uint32_t position, std::uint32_t limit, bool fec, bool rates, std::uint8_t seconds) {
            const rtcp::Compound compound{.window = rtcp::Window{rtp::Ssrc{3}, {position}, {limit}}};
            Bytes bytes;
            rtcp::write(compound, bytes);
            RC_ASSERT(rtcp::parse(bytes) == compound);
            const rtsp::Recover recover{true, fec, true, rates, seconds * frames_per_second};
            RC_ASSERT(rtsp::parse_recover(rtsp::write(recover)) == recover);
            const rtsp::Resume resume{position, {limit}};
            RC_ASSERT(rtsp::parse_resume(rtsp::write(resume)) == resume);
        });
    EXPECT_EQ(rtsp::parse_recover("nack;rates;reserve=50"), rtsp::Recover{true}) << "both need the reports";
    EXPECT_EQ(rtsp::parse_recover("nack;ccfb;reserve=999999").reserve_frames, rtsp::max_reserve_frames);
    EXPECT_EQ(rtsp::parse_recover("nack;ccfb;reserve=-5").reserve_frames, 0);
}

}  // namespace
}  // namespace ghostnote
