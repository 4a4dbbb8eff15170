#include "proto/srtp/session.hpp"

#include <algorithm>
#include <set>
#include <vector>

#include <gmock/gmock.h>
#include <malloc.h>

#include "common/base/random.hpp"
#include "common/base/scan.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtp/packet.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

constexpr std::string_view secret_payload = "a payload that nobody on the path may read";

Bytes plain_packet(std::uint32_t ssrc, std::int64_t sequence) {
    Bytes bytes;
    rtp::write({.payload_type = 96,
                .sequence = rtp::SequenceNumber() + sequence,
                .ssrc = rtp::Ssrc{ssrc},
                .payload = bytes_of(secret_payload)},
               bytes);
    return bytes;
}

Bytes plain_probe(std::uint32_t ssrc, std::int64_t sequence) {
    rtp::Packet packet = rtp::probe(rtp::Ssrc{ssrc});
    packet.sequence = packet.sequence + sequence;
    Bytes bytes;
    rtp::write(packet, bytes);
    return bytes;
}

Bytes plain_report(std::uint32_t ssrc) {
    Bytes bytes;
    rtcp::write({.ssrc = rtp::Ssrc{ssrc}, .cname = secret_payload}, bytes);
    return bytes;
}

/// One direction, under fixed keys.
struct SrtpPath {
    srtp::Session sender{srtp::MasterKey{1}, srtp::MasterKey{2}};
    srtp::Session receiver{srtp::MasterKey{2}, srtp::MasterKey{1}};

    /// Empty if it is refused.
    Bytes send(Bytes datagram) {
        sender.protect(datagram);
        return datagram;
    }

    bool accepts(Bytes datagram) { return receiver.unprotect(datagram).has_value(); }

    bool carries(const Bytes& plain) {
        Bytes datagram = send(plain);
        const auto received = receiver.unprotect(datagram);
        return received && std::ranges::equal(*received, plain);
    }
};

TEST(Srtp, HidesAndRestoresPacketsReportsAndProbes) {
    SrtpPath path;
    EXPECT_TRUE(path.carries(plain_packet(7, 1)));
    EXPECT_TRUE(path.carries(plain_report(7)));
    EXPECT_TRUE(path.carries(plain_probe(8, 0)));
    const Bytes packet = path.send(plain_packet(7, 2));
    const Bytes report = path.send(plain_report(7));
    EXPECT_EQ(packet.size(), plain_packet(7, 2).size() + srtp::rtp_overhead_bytes);
    EXPECT_EQ(report.size(), plain_report(7).size() + srtp::rtcp_overhead_bytes);
    EXPECT_EQ(text_of(packet).find("payload"), std::string_view::npos);
    EXPECT_EQ(text_of(report).find("payload"), std::string_view::npos);
}

TEST(Srtp, GivesTheBytesOfLibsrtpsOwnCiphers) {
    const auto from_hex = [](std::string_view text) {
        Bytes bytes;
        for (; !text.empty(); text.remove_prefix(2)) {
            bytes.push_back(parse_integer<std::uint8_t>(text.substr(0, 2), 16).value());
        }
        return bytes;
    };
    srtp::MasterKey key{};
    std::ranges::copy(from_hex("000102030405060708090a0b0c0d0e0fa0a1a2a3a4a5a6a7a8a9aaab"), key.begin());
    Bytes packet = from_hex("800f1234decafbadcafebabeabababababababababababababababab");
    ASSERT_TRUE(srtp::Session(key, {}).protect(packet));
    EXPECT_EQ(packet, from_hex("800f1234decafbadcafebabec5002ede04cfdd2eb91159e0880aa06e"
                               "d2976826f796b201df3131a127e8a392"));
}

TEST(Srtp, ProtectsOnlyTheEndOfABufferAndTakesOutWhatItRefuses) {
    SrtpPath path;
    Bytes buffer{1, 2, 3};
    ByteWriter(buffer).append(plain_packet(7, 1));
    ASSERT_TRUE(path.sender.protect(buffer, 3));
    EXPECT_TRUE(path.accepts({buffer.begin() + 3, buffer.end()}));

    Bytes too_long = plain_packet(7, 2);
    too_long.resize(srtp::max_datagram_bytes - srtp::rtp_overhead_bytes + 1);
    for (const Bytes& refused : {plain_packet(7, 1), Bytes{0x80, 96}, too_long}) {
        buffer.resize(3);
        ByteWriter(buffer).append(refused);
        EXPECT_FALSE(path.sender.protect(buffer, 3));
        EXPECT_THAT(buffer, ::testing::ElementsAre(1, 2, 3));
    }
    too_long.pop_back();
    EXPECT_TRUE(path.carries(too_long));
}

TEST(Srtp, RefusesEveryChangedBitAndEveryCutAndThenStillTakesTheOriginalOnce) {
    SrtpPath path;
    for (const Bytes& plain : {plain_packet(7, 1), plain_packet(7, 2), plain_report(7), plain_probe(9, 0)}) {
        const Bytes datagram = path.send(plain);
        for (std::size_t bit = 0; bit < 8 * datagram.size(); ++bit) {
            Bytes changed = datagram;
            changed[bit / 8] ^= 1U << bit % 8;
            const Bytes before = changed;
            EXPECT_FALSE(path.receiver.unprotect(changed)) << bit;
            EXPECT_EQ(changed, before);
            EXPECT_FALSE(path.accepts({datagram.data(), &datagram[bit / 8]})) << bit;
        }
        EXPECT_FALSE(path.accepts(plain));
        EXPECT_TRUE(path.accepts(datagram));
        EXPECT_FALSE(path.accepts(datagram));
    }
}

TEST(Srtp, RefusesItsOwnDatagramsAndThoseOfOtherKeys) {
    SrtpPath path;
    Bytes reflected = path.send(plain_packet(7, 1));
    EXPECT_FALSE(path.sender.unprotect(reflected));
    const srtp::Keys keys = srtp::random_keys().value();
    EXPECT_NE(keys.server, keys.client);
    EXPECT_NE(keys, srtp::random_keys());
    EXPECT_FALSE(srtp::Session(keys.client, keys.server).unprotect(reflected));
}

TEST(Srtp, FindsTheRolloverCounterWhenAllBeforeTheWrapIsLost) {
    check_property([] {
        SrtpPath path;
        const int first = 65536 - *rc::gen::inRange(1, 200);
        const int lost = *rc::gen::inRange(0, 400);
        if (*rc::gen::arbitrary<bool>()) {
            RC_ASSERT(path.carries(plain_report(7)));
        }
        for (int count = 0; count < lost + 300; ++count) {
            const Bytes datagram = path.send(plain_packet(7, first + count));
            RC_ASSERT(count < lost || path.accepts(datagram));
        }
    });
}

TEST(Srtp, FollowsSkipsAndOutagesOfAnyLengthAndNeverTakesAPacketTwice) {
    check_property([] {
        Random random(*rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()));
        SrtpPath path;
        auto sequence = static_cast<std::int64_t>(random.below(65536));
        std::vector<Bytes> taken;
        const auto next = [&] {
            const std::uint64_t step = random.chance(0.3)   ? 1
                                       : random.chance(0.3) ? 32766 + random.below(5)
                                                            : 1 + random.below(65536 - 64);
            return plain_packet(7, sequence += static_cast<std::int64_t>(step));
        };
        for (int count = 0; count < 40; ++count) {
            if (count > 0 && random.chance(0.5)) {
                RC_ASSERT(!path.send(next()).empty());
            }
            RC_ASSERT(path.accepts(taken.emplace_back(path.send(next()))));
            RC_ASSERT(!path.accepts(taken[random.below(taken.size())]));
        }
    });
}

TEST(Srtp, TakesEachPacketOfALongReserveOnceThoughTheyComeOutOfOrder) {
    SrtpPath path;
    Random random(1);
    for (int first = 50'000; first < 90'000; first += srtp::replay_window_packets) {
        std::vector<Bytes> burst;
        for (int count = 0; count < srtp::replay_window_packets; ++count) {
            burst.push_back(path.send(plain_packet(7, first + count)));
            std::swap(burst.back(), burst[random.below(burst.size())]);
        }
        const auto accepts = [&](const Bytes& datagram) { return path.accepts(datagram); };
        EXPECT_TRUE(std::ranges::all_of(burst, accepts));
        EXPECT_TRUE(std::ranges::none_of(burst, accepts));
    }
}

/// The same plain bytes under the same nonce would give the same protected bytes.
TEST(Srtp, NeverUsesANonceTwiceWhateverItIsGiven) {
    check_property([] {
        Random random(*rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()));
        SrtpPath path;
        std::set<Bytes> sent;
        const auto base = static_cast<std::uint32_t>(random.chance(0.5) ? random.bits() : -10);
        const std::uint64_t sources = 1 + random.below(30);
        for (int count = 0; count < 500; ++count) {
            const auto ssrc = static_cast<std::uint32_t>(base + random.below(sources));
            const auto sequence = static_cast<std::int64_t>(random.below(4) * 21845 + random.below(3));
            const Bytes datagram = path.send(random.chance(0.2)   ? plain_report(ssrc)
                                             : random.chance(0.1) ? plain_probe(ssrc, sequence)
                                                                  : plain_packet(ssrc, sequence));
            RC_ASSERT(datagram.empty() || sent.insert(datagram).second);
        }
        RC_ASSERT(!sent.empty());
    });
}

TEST(Srtp, KeepsWorkingInTheSameMemoryThroughSeeksAndForgeries) {
    SrtpPath down;
    SrtpPath up;
    constexpr std::uint32_t first_ssrc = 0xffffff00;
    const Bytes early = down.send(plain_packet(first_ssrc, -1));
    ASSERT_TRUE(down.accepts(early));
    ASSERT_TRUE(up.carries(plain_probe(first_ssrc, 0)));
    Random random(1);
    std::size_t heap_bytes = 0;
    for (std::uint32_t seek = 0; seek < 3000; ++seek) {
        const std::uint32_t ssrc = first_ssrc + seek * srtp::ssrc_step;
        for (const std::uint32_t kind : {0, 2, 1}) {
            ASSERT_TRUE(down.carries(plain_packet(ssrc + kind, 0))) << seek;
        }
        ASSERT_TRUE(down.carries(plain_report(ssrc)));
        ASSERT_TRUE(up.carries(plain_report(~ssrc)));
        ASSERT_TRUE(seek % 100 != 99 || up.carries(plain_probe(first_ssrc, seek)));
        ASSERT_FALSE(down.accepts(plain_packet(static_cast<std::uint32_t>(random.bits()), 0)));
        ASSERT_FALSE(down.accepts(early));
        heap_bytes = seek == 100 ? ::mallinfo2().uordblks : heap_bytes;
    }
    EXPECT_LT(::mallinfo2().uordblks, heap_bytes + 20'000);
}

TEST(Srtp, AllocatesNothingForAKnownSource) {
    SrtpPath path;
    ASSERT_TRUE(path.carries(plain_packet(7, 0)));
    std::vector<Bytes> datagrams{plain_packet(7, 1), plain_report(7)};
    for (Bytes& datagram : datagrams) {
        datagram.reserve(200);
    }
    const AllocationCounter allocations;
    for (Bytes& datagram : datagrams) {
        ASSERT_TRUE(path.sender.protect(datagram));
        datagram[20] ^= 1U;
        ASSERT_FALSE(path.receiver.unprotect(datagram));
        datagram[20] ^= 1U;
        ASSERT_TRUE(path.receiver.unprotect(datagram));
    }
    EXPECT_EQ(allocations.count(), 0);
}

}  // namespace
}  // namespace ghostnote::testing
