#include "proto/redundancy/erasure_code.hpp"

#include <map>
#include <set>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::redundancy {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

constexpr std::size_t longest_test_packet = 40;

/// Of any length and content, and always the same for one number.
Bytes numbered_packet(std::int64_t number) {
    Random random(number);
    Bytes packet(1 + random.below(longest_test_packet));
    std::ranges::generate(packet, [&] { return static_cast<std::uint8_t>(random.bits()); });
    return packet;
}

/// A receiver that lacks some packets, and numbers them all differently from the sender.
class LossyEnd {
public:
    explicit LossyEnd(std::set<std::int64_t> lost) : lost_(std::move(lost)) {}

    /// Gives the packets that the parity brings back, after checking each.
    std::vector<std::int64_t> take(Kind kind, Members members, std::int64_t carrier) {
        constexpr std::int64_t shift = -1234;
        Bytes packet;
        const auto sent = [&](std::int64_t number) { return ByteView(packet = numbered_packet(number)); };
        Bytes sum;
        decoder_.add(make_parity(kind, members, carrier, sent, sum), carrier + shift);
        std::vector<std::int64_t> found;
        decoder_.solve([&](std::int64_t own) { return lost_.contains(own - shift) ? ByteView() : sent(own - shift); },
                       [&](const ErasureDecoder::Rebuilt& rebuilt) {
                           found.push_back(rebuilt.number - shift);
                           EXPECT_TRUE(std::ranges::equal(rebuilt.packet, numbered_packet(found.back())));
                           EXPECT_EQ(lost_.erase(found.back()), 1);
                       });
        std::ranges::sort(found);
        return found;
    }

    [[nodiscard]] std::size_t missing() const { return lost_.size(); }

private:
    std::set<std::int64_t> lost_;
    ErasureDecoder decoder_{longest_test_packet};
};

TEST(ErasureCode, AnyParitiesBringBackAsManyPacketsThatAreMembersOfThemAll) {
    testing::check_property([](std::uint16_t start) {
        const int count = *rc::gen::inRange(1, 5);
        const std::int64_t first = start + reach_frames;
        std::set<std::int64_t> lost;
        for (Random random(start); std::ssize(lost) < count;) {
            lost.insert(first + static_cast<std::int64_t>(random.below(5)));
        }
        LossyEnd end(lost);
        for (std::int64_t carrier = first + 5; carrier < first + 5 + count; ++carrier) {
            RC_ASSERT(end.missing() == lost.size());
            end.take(Kind::coded_parity, 0xff, carrier);
        }
        RC_ASSERT(end.missing() == 0U);
    });
}

TEST(ErasureCode, RebuildsTwoPacketsWhereXorOfTheSameMembersCannot) {
    for (const Kind kind : {Kind::xor_parity, Kind::coded_parity}) {
        LossyEnd end({100, 101});
        EXPECT_THAT(end.take(kind, 0xff, 103), IsEmpty());
        EXPECT_EQ(end.take(kind, 0xff, 106).size(), kind == Kind::coded_parity ? 2 : 0);
    }
}

TEST(ErasureCode, APacketThatIsRebuiltFreesTheParitiesThatWereWaitingForIt) {
    LossyEnd end({100, 104});
    EXPECT_THAT(end.take(Kind::xor_parity, 0b11111, 105), IsEmpty());
    EXPECT_THAT(end.take(Kind::coded_parity, 0xff, 112), ElementsAre(100, 104));
}

// Released clients know only this kind, and coded ones are on the wire too. If this fails, the format has changed.
TEST(ErasureCode, ParitiesAreTheseBytes) {
    const std::map<std::int64_t, Bytes> packets{{8, {1, 2, 3}}, {9, {0x80}}};
    const auto packet_of = [&](std::int64_t number) { return ByteView(packets.at(number)); };
    Bytes sum;
    EXPECT_THAT(make_parity(Kind::xor_parity, 0b11, 10, packet_of, sum).body, ElementsAre(0, 2, 0x81, 2, 3));
    // The key is 10, so the weights are the inverses of 0x4a ^ 8 and of 0x4a ^ 9.
    EXPECT_THAT(make_parity(Kind::coded_parity, 0b11, 10, packet_of, sum).body,
                ElementsAre(0x0, 0xc0, 0x3e, 0xed, 0x15));
}

TEST(ErasureCode, ParitiesThatMakeNoSenseGiveNothingOutOfBoundsAndAllocateNothing) {
    Random random(1);
    ErasureDecoder decoder(longest_test_packet);
    std::array<std::uint8_t, 2 * longest_test_packet> noise{};
    int rebuilt_count = 0;
    const testing::AllocationCounter allocations;
    for (int round = 0; round < 5000; ++round) {
        std::ranges::generate(noise, [&] { return static_cast<std::uint8_t>(random.below(4) / 3 * random.below(9)); });
        const auto some_noise = [&] {
            return ByteView(noise).first(random.below(noise.size()) / (1 + random.below(9)));
        };
        const auto carrier = static_cast<std::int64_t>(random.below(60)) - 30;
        decoder.add({random.chance(0.5) ? Kind::coded_parity : Kind::xor_parity, static_cast<Members>(random.bits()),
                     some_noise(), static_cast<std::uint8_t>(random.below(key_count))},
                    carrier);
        decoder.solve([&](std::int64_t) { return random.chance(0.5) ? some_noise() : ByteView(); },
                      [&](const ErasureDecoder::Rebuilt& rebuilt) {
                          ++rebuilt_count;
                          EXPECT_LE(rebuilt.packet.size(), longest_test_packet);
                          EXPECT_LT(rebuilt.number, rebuilt.carrier);
                      });
    }
    EXPECT_EQ(allocations.count(), 0);
    EXPECT_GT(rebuilt_count, 0);
}

}  // namespace
}  // namespace ghostnote::redundancy
