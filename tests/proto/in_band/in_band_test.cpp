#include <gmock/gmock.h>

#include "common/codec/opus.hpp"
#include "proto/in_band/messages.hpp"
#include "proto/in_band/padding.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::in_band {
namespace {

using ::testing::ElementsAre;

TEST(Padding, OfAnyLengthLeavesWhatLibopusDecodesAsItWasAndComesOffAgain) {
    Encoder encoder({.channels = 1});
    const ByteView packet = encoder.encode(testing::white_noise(frame_samples, 1));
    const auto decoded = [](ByteView bytes) {
        std::vector<float> sound(frame_samples);
        EXPECT_TRUE(Decoder(1).decode(bytes, sound));
        return sound;
    };
    for (const std::size_t length : {0, 1, 253, 254, 255, 508, 509, 900}) {
        const Bytes padding(length, 2 * static_cast<unsigned>(ExtensionId::unit));
        Bytes padded;
        write_padded(packet, padding, padded);
        EXPECT_EQ(decoded(padded), decoded(packet)) << length;
        Bytes room;
        const UnpaddedPacket parts = remove_padding(padded, room);
        EXPECT_TRUE(std::ranges::equal(parts.packet, packet) && std::ranges::equal(parts.padding, padding)) << length;
    }
}

TEST(Padding, ThatClaimsMoreThanThePacketHasIsLeftForTheDecoderToRefuse) {
    Bytes room;
    for (const Bytes& bad :
         {Bytes{}, Bytes{0xff}, Bytes{0xff, 0x41}, Bytes{0xff, 0x41, 3, 0, 0}, Bytes{0xff, 0x41, 255}}) {
        EXPECT_EQ(remove_padding(bad, room).packet.size(), bad.size());
        EXPECT_TRUE(remove_padding(bad, room).padding.empty());
    }
}

TEST(Extensions, ReadBackInOrderWhateverTheirLengths) {
    testing::check_property([](const std::vector<std::uint16_t>& lengths) {
        const auto body_of = [](std::uint16_t length) {
            return Bytes(length % 600, static_cast<std::uint8_t>(length));
        };
        Bytes padding;
        for (const std::uint16_t& length : lengths) {
            append_extension({ExtensionId::update, body_of(length)}, &length == &lengths.back(), padding);
        }
        ByteView rest = padding;
        for (const std::uint16_t length : lengths) {
            const Extension read = take_extension(rest).value_or(Extension());
            RC_ASSERT(read.id == ExtensionId::update && std::ranges::equal(read.body, body_of(length)));
        }
        RC_ASSERT(!take_extension(rest));
    });
}

TEST(Extensions, OfOtherWritersAreSteppedOverAndOneThatIsCutIsRefused) {
    const Bytes padding{0x01, 0x06, 0x07, 9, 0xf1, 2, 7, 8, 0xf1, 5, 1};
    std::vector<std::pair<int, std::size_t>> read;
    for (ByteView rest = padding; const auto extension = take_extension(rest);) {
        read.emplace_back(static_cast<int>(extension->id), extension->body.size());
    }
    using ::testing::Pair;
    EXPECT_THAT(read, ElementsAre(Pair(0, 0), Pair(3, 0), Pair(3, 1), Pair(120, 2)));
}

TEST(InBandMessages, ReadBackAsTheyWereWrittenAndAreRefusedIfCut) {
    const Bytes code{0, 1, 3};
    const Bytes unit = write_unit({-9, code});
    EXPECT_THAT(unit, ElementsAre(0xf7, 0, 1, 3));
    EXPECT_EQ(read_unit(unit).value_or(Unit()).offset, -9);
    EXPECT_FALSE(read_unit(ByteView(unit).first(1)));
    EXPECT_FALSE(read_unit(Bytes(2 + max_unit_bytes)));

    Bytes parity = write_unit_parity({108, 8, {redundancy::Kind::coded_parity, 3, code, 7}});
    EXPECT_THAT(parity, ElementsAre(108, 8, 0x87, 3, 0, 1, 3));
    EXPECT_EQ(read_unit_parity(parity).value_or(UnitParity()).offset, 108);
    parity[1] = 0;
    EXPECT_FALSE(read_unit_parity(parity));

    const std::array<Update, 2> updates{EntryUpdate{200, quantised({.energy = 2})}, CompactTexture{.din_level = 77}};
    for (const Update& update : updates) {
        const Bytes body = write_update(update);
        EXPECT_EQ(write_update(read_update(body).value_or(CueUpdate())), body);
        EXPECT_FALSE(read_update(ByteView(body).first(body.size() - 1)));
    }
    EXPECT_FALSE(read_update(Bytes(100, 3)));
}

}  // namespace
}  // namespace ghostnote::in_band
