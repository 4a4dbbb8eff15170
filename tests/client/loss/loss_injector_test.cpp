#include "client/loss/loss_injector.hpp"

#include <algorithm>

#include <gtest/gtest.h>

#include "tests/support/datagrams.hpp"
#include "tests/support/runs.hpp"

namespace ghostnote::testing {
namespace {

TEST(LossInjector, AnEntryCoversItsPacketAndTheReportsAfterItInAnyOrder) {
    const Track track = music_track(1.5);
    const Stream stream{description_of(track), {rtp::Ssrc{7}, {65530}, {0xffffe000}}};
    std::vector<bool> lost(track.facts.frames());
    lost[5] = lost.back() = true;

    Sender sender(source_of(track), stream.origin, {});
    std::vector<std::pair<Bytes, bool>> sent;
    while (const auto datagram = poll(sender, sender.deadline() == never ? Instant() : sender.deadline())) {
        sent.emplace_back(datagram->bytes, lost[sender.next_frame() - 1]);
    }
    ASSERT_EQ(std::ssize(sent), track.facts.frames() + 1 + Sender::bye_count);
    std::ranges::reverse(sent);

    LossInjector injector({.downlink = {TraceLoss{lost}, 1}}, {});
    for (const auto& [bytes, dropped] : sent) {
        EXPECT_EQ(injector.drops_incoming(parse_datagram(bytes), stream, {}), dropped);
    }
}

TEST(LossInjector, EntriesStayWithATracksFramesAndStartAfreshOnTheRadio) {
    for (const bool live : {false, true}) {
        LossInjector injector({.downlink = {TraceLoss{{false, true, false, false, true}}, 1}}, {});
        const auto drops = [&](std::uint32_t ssrc, FrameIndex first, FrameIndex count) {
            const Stream stream{{.live = live}, {rtp::Ssrc{ssrc}}, first};
            return injector.drops_incoming(
                rtp::Packet{
                    .payload_type = 96, .timestamp = rtp::Timestamp() + count * frame_samples, .ssrc = rtp::Ssrc{ssrc}},
                stream, {});
        };
        EXPECT_TRUE(drops(1, 0, 1));
        EXPECT_EQ(drops(2, 2, 1), live);
        EXPECT_EQ(drops(2, 2, 2), !live);
    }
}

TEST(LossInjector, EntriesGoOnThroughABareStreamsNewSenderAndJump) {
    LossInjector injector({.downlink = {TraceLoss{{false, true, false, true, false, true, false}}, 1}}, {});
    const auto drops = [&](std::uint32_t ssrc, std::uint32_t timestamp) {
        return injector.drops_incoming(
            rtp::Packet{.payload_type = 96, .timestamp = {timestamp}, .ssrc = rtp::Ssrc{ssrc}}, {.origin_known = false},
            {});
    };
    EXPECT_FALSE(drops(1, 0));
    EXPECT_TRUE(drops(1, 960));
    EXPECT_FALSE(drops(2, 5000));
    EXPECT_TRUE(drops(2, 5960));
    EXPECT_FALSE(drops(2, 9'000'000));
    EXPECT_TRUE(drops(2, 9'000'960));
}

}  // namespace
}  // namespace ghostnote::testing
