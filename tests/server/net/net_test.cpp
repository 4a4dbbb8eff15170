#include <gmock/gmock.h>

#include "server/net/acceptor.hpp"
#include "server/net/admission.hpp"
#include "server/net/demuxer.hpp"
#include "tests/support/datagrams.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using asio::ip::make_address;

class SharedPorts : public ::testing::Test {
protected:
    void join(int& listener, std::uint16_t port, std::uint32_t ssrc, std::optional<Instant> expected_until = {}) {
        const ReturnPort both{port, expected_until};
        demuxer.set(listener, nat, {{both, both}, rtp::Ssrc{ssrc}, rtp::Ssrc{ssrc + 1}});
    }

    int* find(const Bytes& datagram, std::uint16_t port) {
        return demuxer.find(parse_datagram(datagram), Channel::rtp, nat, port, now);
    }

    const asio::ip::address nat = make_address("192.0.2.1");
    const Instant now = Instant() + 1h;
    const Bytes punch = Bytes(12);
    Demuxer<int> demuxer;
    int one = 1;
    int two = 2;
};

TEST_F(SharedPorts, ADatagramGoesByItsSsrcAndThenByItsPort) {
    join(one, 4000, 10);
    join(two, 5000, 20);
    Bytes report;
    rtcp::write({.reception = rtcp::Reception{.source = rtp::Ssrc{21}}}, report);
    EXPECT_EQ(find(testing::probe_bytes(rtp::Ssrc{20}), 4000), &two);
    EXPECT_EQ(find(report, 7000), &two);
    EXPECT_EQ(find(punch, 4000), &one);
    EXPECT_EQ(find(punch, 7000), nullptr);
    demuxer.remove(one);
    EXPECT_EQ(find(punch, 4000), nullptr);
}

TEST_F(SharedPorts, AProtectedDatagramGoesByItsSendersSsrcAndThenByItsPort) {
    join(one, 4000, 10);
    join(two, 5000, 20);
    Bytes report;
    rtcp::write({.ssrc = rtp::Ssrc{~21U}}, report);
    const Bytes probe = testing::probe_bytes(rtp::Ssrc{20});
    EXPECT_EQ(demuxer.find_protected(probe, Channel::rtp, nat, 4000), &two);
    EXPECT_EQ(demuxer.find_protected(report, Channel::rtcp, nat, 4000), &two);
    EXPECT_EQ(demuxer.find_protected({}, Channel::rtp, nat, 4000), &one);
    EXPECT_EQ(demuxer.find_protected(punch, Channel::rtp, nat, 7000), nullptr);
    EXPECT_EQ(demuxer.find_protected(probe, Channel::rtp, make_address("192.0.2.2"), 5000), nullptr);
}

TEST_F(SharedPorts, NothingFromAnotherAddressReachesAListener) {
    join(one, 4000, 10, never);
    for (const Bytes& datagram : {punch, testing::probe_bytes(rtp::Ssrc{10})}) {
        EXPECT_EQ(demuxer.find(parse_datagram(datagram), Channel::rtp, make_address("192.0.2.2"), 4000, now), nullptr);
    }
}

TEST_F(SharedPorts, AnUnknownPortIsANewcomersOnlyIfThereIsJustOne) {
    join(one, 4000, 10, now + 1s);
    EXPECT_EQ(find(punch, 7000), &one);
    EXPECT_EQ(find(testing::probe_bytes(rtp::Ssrc{99}), 7000), nullptr);
    join(two, 5000, 20, now + 1s);
    EXPECT_EQ(find(punch, 7000), nullptr);
    EXPECT_EQ(find(punch, 5000), &two);
    join(one, 4000, 10, now);
    EXPECT_EQ(find(punch, 7000), &two);
}

TEST(Admission, LimitsEachAddressButLoopbackAndAllTogether) {
    Admission admission({.in_all = 5, .per_address = 1, .refused = 4});
    std::vector<Admission::Ticket> tickets;
    const auto admits = [&](const char* address) {
        return tickets.emplace_back(admission.admit(make_address(address))).admitted;
    };
    EXPECT_TRUE(admits("192.0.2.1"));
    EXPECT_FALSE(admits("192.0.2.1"));
    EXPECT_TRUE(admits("2001:db8::1"));
    EXPECT_FALSE(admits("2001:db8::2"));
    EXPECT_TRUE(admits("127.0.0.1") && admits("127.0.0.1") && admits("::1"));
    EXPECT_FALSE(admits("127.0.0.1"));
    EXPECT_EQ(admission.counters().address_full, 2);
    EXPECT_EQ(admission.counters().server_full, 1);
    tickets.front() = {};
    EXPECT_TRUE(admits("192.0.2.1"));

    admits("127.0.0.1");
    EXPECT_NE(tickets.back().place, nullptr);
    admits("127.0.0.1");
    EXPECT_EQ(tickets.back().place, nullptr);
}

TEST(Subnet, HoldsTheAddressesThatShareItsPrefix) {
    const auto holds = [](const char* network, const char* address) {
        return parse_subnet(network).value_or(Subnet()).contains(bytes_of(make_address(address)));
    };
    EXPECT_TRUE(holds("10.0.0.5", "10.0.0.5"));
    EXPECT_FALSE(holds("10.0.0.5", "10.0.0.4"));
    EXPECT_TRUE(holds("10.16.0.0/12", "10.31.255.255"));
    EXPECT_FALSE(holds("10.16.0.0/12", "10.32.0.0"));
    EXPECT_TRUE(holds("2001:db8::/32", "2001:db8:1::1"));
    EXPECT_FALSE(holds("0.0.0.0/0", "2001:db8::1"));
    for (const char* text : {"", "proxy", "10.0.0.0/33", "10.0.0.0/", "10.0.0.0/-1", "::/129"}) {
        EXPECT_FALSE(parse_subnet(text)) << text;
    }
}

}  // namespace
}  // namespace ghostnote
