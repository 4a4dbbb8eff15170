#include "proto/datagram.hpp"

#include <gtest/gtest.h>

namespace ghostnote {
namespace {

TEST(Datagram, IsRtpRtcpOrMalformed) {
    Bytes probe;
    rtp::write(rtp::probe(rtp::Ssrc{77}), probe);
    const rtp::Packet packet = std::get<rtp::Packet>(parse_datagram(probe));
    EXPECT_TRUE(rtp::is_probe(packet));
    EXPECT_EQ(packet.ssrc, rtp::Ssrc{77});

    Bytes report;
    rtcp::write({.bye = true}, report);
    EXPECT_TRUE(std::get<rtcp::Compound>(parse_datagram(report)).bye);

    // RTCP that is cut short would pass for RTP, were it not for its second byte.
    report.pop_back();
    for (const Bytes& bytes : {Bytes(), Bytes(12), report}) {
        EXPECT_TRUE(std::holds_alternative<Malformed>(parse_datagram(bytes)));
    }
}

}  // namespace
}  // namespace ghostnote
