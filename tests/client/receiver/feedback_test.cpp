#include <map>

#include <gmock/gmock.h>

#include "client/receiver/receiver.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/runs.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

/// The sequence number wraps at the sixth packet.
constexpr rtp::Origin origin{rtp::Ssrc{7}, {65531}, {0}};

Bytes request_for(FrameIndex first, FrameIndex end, rtp::Ssrc source = origin.ssrc) {
    Bytes entries;
    for (FrameIndex frame = first; frame < end; ++frame) {
        rtcp::add_request(origin.sequence + frame, entries);
    }
    Bytes datagram;
    rtcp::write({.ssrc = rtp::Ssrc{1}, .nack = rtcp::Nack{source, entries}}, datagram);
    return datagram;
}

/// Takes all that is due, and gives the frames that were sent again.
std::vector<FrameIndex> resent_by(Sender& sender, Instant now) {
    std::vector<FrameIndex> frames;
    while (const auto datagram = poll(sender, now)) {
        const auto packet = datagram->channel == Channel::rtp ? rtp::parse(datagram->bytes) : std::nullopt;
        if (const auto original = packet ? rtp::original_of(*packet, origin.ssrc, 96) : std::nullopt) {
            frames.push_back(original->sequence - origin.sequence);
        }
    }
    return frames;
}

TEST(Retransmission, OnlyWhatWasSentOfThisStreamIsSentAgain) {
    const Instant now = Instant() + 9 * frame_duration;
    Sender sender(source_of(long_track()), origin, {}, {}, {.retransmission = true});
    resent_by(sender, now);
    deliver(request_for(-3, 2), sender, now);
    deliver(request_for(1, 2), sender, now);
    deliver(request_for(3, 4, rtp::Ssrc{8}), sender, now);
    deliver(request_for(8, 14), sender, now);
    EXPECT_THAT(resent_by(sender, now), ElementsAre(0, 1, 8, 9));
}

TEST(Retransmission, AStockPlayerGetsNone) {
    Sender sender(source_of(long_track()), origin, {});
    resent_by(sender, Instant() + 1s);
    deliver(request_for(0, 10), sender, Instant() + 1s);
    EXPECT_THAT(resent_by(sender, Instant() + 1s), IsEmpty());
}

TEST(Retransmission, AGreedyListenerCanAtMostDoubleItsStream) {
    constexpr FrameIndex frames = 1000;
    Sender sender(source_of(long_track()), origin, {}, {}, {.retransmission = true});
    FrameIndex resent = 0;
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        const Instant now = Instant() + frame * frame_duration;
        deliver(request_for(frame - 200, frame), sender, now);
        resent += std::ssize(resent_by(sender, now));
    }
    EXPECT_GE(resent, frames);
    EXPECT_LE(resent, frames + ResendQueue::max_saved);
}

TEST(Retransmission, AFifthLostEachWayLeaves995InAThousandFramesExact) {
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
        const Played run =
            play(long_track(),
                 {.network = {.loss = pattern("random:20", seed), .uplink_loss = pattern("random:20", ~seed)}});
        EXPECT_GT(run.stats.retransmitted, run.stats.total_frames() / 6);
        EXPECT_LE(run.inexact(), run.stats.total_frames() / 200) << "seed " << seed;
    }
}

TEST(Retransmission, BringsBackTheFirstPacketsAndTheLastToTheSample) {
    const Track track = music_track(1);
    std::vector<bool> lost(track.facts.frames());
    lost[0] = lost[1] = lost[20] = lost[21] = lost[22] = lost[lost.size() - 2] = true;
    const Played run = play(track, {.network = {.loss = {TraceLoss{lost}, 1}}});
    EXPECT_EQ(run.stats.retransmitted, 6);
    EXPECT_TRUE(run.sound == plain_decode(track));
}

TEST(Retransmission, StopsOnceTheRoundTripIsKnownToBeTooLong) {
    const Played run = play(long_track(), {{.buffer = 200ms, .method = Method::silence},
                                           {.round_trip = 400ms, .loss = pattern("random:10")}});
    EXPECT_EQ(run.stats.retransmitted, 0);
    EXPECT_LT(run.stats.late, run.stats.lost_frames() / 5);
}

TEST(Retransmission, IsNotAskedForWithRecoverNoneOrFec) {
    for (const Recovery recovery : {Recovery::none, Recovery::fec}) {
        const Played run =
            play(long_track(), {{.method = Method::silence, .recovery = recovery}, {.loss = pattern("random:10")}});
        EXPECT_GT(run.stats.lost_frames(), 0);
        EXPECT_EQ(run.stats.retransmitted + run.stats.late + run.stats.duplicates, 0);
    }
}

TEST(Reports, BothEndsMeasureTheRoundTripAndTheServerLearnsTheLoss) {
    constexpr auto one_way = 2 * frame_duration;
    Sender sender(source_of(long_track()), origin, {}, {}, {.retransmission = true});
    Receiver receiver({description_of(long_track()), origin}, {.recovery = Recovery::none}, Instant() + one_way);
    std::multimap<Instant, Bytes> down;
    std::multimap<Instant, Bytes> up;
    int packets = 0;
    for (Instant now; now < Instant() + 3s; now += frame_duration) {
        for (auto [datagram, end] = up.equal_range(now); datagram != end; ++datagram) {
            deliver(datagram->second, sender, now);
        }
        while (const auto datagram = poll(sender, now)) {
            packets += datagram->channel == Channel::rtp ? 1 : 0;
            if (datagram->channel == Channel::rtcp || (packets != 10 && packets != 20)) {
                down.emplace(now + one_way, datagram->bytes);
            }
        }
        for (auto [datagram, end] = down.equal_range(now); datagram != end; ++datagram) {
            receiver.receive(parse_datagram(datagram->second), now);
        }
        while (const auto report = receiver.take_report(now)) {
            up.emplace(now + one_way, Bytes(report->begin(), report->end()));
        }
    }
    EXPECT_LT(std::chrono::abs(sender.round_trip().value_or(0s) - 2 * one_way), 1ms);
    EXPECT_LT(std::chrono::abs(receiver.round_trip().value_or(0s) - 2 * one_way), 1ms);
    EXPECT_EQ(sender.reception().value_or(rtcp::Reception{}).lost, 2);
}

}  // namespace
}  // namespace ghostnote::testing
