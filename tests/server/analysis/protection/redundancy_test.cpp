#include <algorithm>
#include <numeric>

#include <gmock/gmock.h>

#include "client/receiver/receiver.hpp"
#include "common/measure/damage.hpp"
#include "server/analysis/protection/planner.hpp"
#include "server/source/prepared.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/property.hpp"
#include "tests/support/runs.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using redundancy::member_at;

const ReceiverSettings only_redundancy{.recovery = Recovery::fec};
constexpr std::string_view bursts = "burst:15:3";

const Audio& piece() {
    static const Audio audio = compose(4, 1);
    return audio;
}

Track protected_against(std::string_view model) {
    return track_of(piece(), {.expected_loss = parse_loss_model(model)});
}

/// A track in which frame 20 carries the parity of 14, 17 and 19, and frame 30 has a copy, 6 frames later.
Track hand_protected() {
    Track track = music_track(1);
    const Track thin = track_of(compose(1, 1), {.bitrate = 32'000});
    track.protection.copy_distance = 6;
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        track.protection.parities.push_back(frame == 20 ? member_at(1) | member_at(3) | member_at(6) : 0);
        track.protection.copies.push_back(frame == 30 ? thin.packets[frame] : ByteView());
    }
    return track;
}

LossPattern losing(std::initializer_list<std::size_t> frames) {
    std::vector<bool> lost(std::max(frames) + 1);
    for (const std::size_t frame : frames) {
        lost[frame] = true;
    }
    return {TraceLoss{lost}, 1};
}

Plan plan_for(std::string_view model, const std::vector<FrameCosts>& costs) {
    return Planner(markov_chain_of(parse_loss_model(model)), 1).plan(costs, 0.002);
}

std::int64_t parities_in(const Plan& plan) {
    return std::ssize(plan.parities) - std::ranges::count(plan.parities, 0);
}

TEST(Planner, ChancesAreThoseOfTheModelsOwnPatterns) {
    for (const char* model : {"random:10", "burst:20:4", "gemodel:5:30:70:2"}) {
        constexpr int packets = 200'000;
        LossPattern drawn = pattern(model);
        std::vector<bool> lost(packets);
        int repairs = 0;
        for (int packet = 0; packet < packets; ++packet) {
            lost[packet] = drawn.lost(packet);
            repairs += packet >= 5 && lost[packet - 2] && !lost[packet - 5] && !lost[packet] ? 1 : 0;
        }
        const double chance =
            chance_of_repair(markov_chain_of(parse_loss_model(model)), member_at(2) | member_at(5), member_at(2));
        EXPECT_NEAR(repairs / (chance * packets), 1, 0.05) << model;
    }
}

TEST(Planner, SpendsNothingOnFramesThatConcealWell) {
    std::vector<FrameCosts> costs(200, {.concealed_damage = 0.1F, .packet_bytes = 200, .copy_bytes = 80});
    EXPECT_EQ(plan_for(bursts, costs).bytes, 0);
    costs[100].concealed_damage = 50;
    const Plan plan = plan_for(bursts, costs);
    EXPECT_EQ(parities_in(plan) + std::ranges::count(plan.copied, true), 1);
}

TEST(Planner, TakesParityForScatteredLossAndDistantCopiesForBursts) {
    const std::vector<FrameCosts> costs(200, {.concealed_damage = 5, .packet_bytes = 200, .copy_bytes = 80});
    const Plan scattered = plan_for("random:5", costs);
    EXPECT_GT(parities_in(scattered), 20);
    EXPECT_LT(std::ranges::count(scattered.copied, true), 10);
    EXPECT_GT(std::ranges::count(plan_for("burst:20:6", costs).copied, true), 100);
    EXPECT_EQ(Planner(markov_chain_of(parse_loss_model("burst:20:6")), 1).copy_distance(), redundancy::reach_frames);
}

TEST(Planner, KeepsWithinItsBytesAndProtectsNoFrameTwice) {
    const Planner planner(markov_chain_of(parse_loss_model(bursts)), 1);
    check_property(
        [&](const std::vector<std::uint8_t>& damages, std::uint8_t tens_of_bytes) {
            std::vector<FrameCosts> costs;
            costs.reserve(damages.size());
            for (const float damage : damages) {
                costs.push_back({damage, 100 + damage, 50});
            }
            const Plan plan = planner.plan_within(costs, 10 * tens_of_bytes, 0.01);
            RC_ASSERT(plan.bytes <= 10 * tens_of_bytes);
            std::vector<int> covers(plan.copied.begin(), plan.copied.end());
            for (FrameIndex carrier = 0; carrier < std::ssize(costs); ++carrier) {
                redundancy::for_each_member(plan.parities[carrier], carrier,
                                            [&](FrameIndex frame) { ++covers.at(frame); });
            }
            RC_ASSERT(std::ranges::all_of(covers, [](int count) { return count <= 1; }));
        },
        30);
}

TEST(Planner, OverlapsParitiesThatAreManyAgainstScatteredLossButNotAgainstBursts) {
    const std::vector<FrameCosts> costs(500, {.concealed_damage = 20, .packet_bytes = 200});
    const auto best = [&](std::string_view model) {
        return Planner(markov_chain_of(parse_loss_model(model)), 1).best_overlap(costs, 0.002);
    };
    EXPECT_NE(best("random:10"), Overlap::none);
    EXPECT_EQ(best("burst:20:4"), Overlap::none);
}

/// Frames 20 and 23 carry parities, and the second takes in the members of the first.
Track with_overlapping_parities() {
    Track track = hand_protected();
    track.protection.parities[20] = 0b111;
    track.protection.parities[23] = 0b111111;
    return track;
}

TEST(Redundancy, ParitiesThatOverlapRebuildTwoFramesOfOneGroup) {
    const Track track = with_overlapping_parities();
    const Played run = play(track, {only_redundancy, {.loss = losing({17, 18})}});
    EXPECT_EQ(run.stats.rebuilt, 2);
    EXPECT_TRUE(run.sound == plain_decode(track));
}

TEST(Redundancy, AListenerThatCannotSolveCodedParitiesGetsXorOfSeparateGroups) {
    const Track track = with_overlapping_parities();
    Sender sender(source_of(track), rtp::random_origin(1), {}, {}, {.redundancy = true});
    std::vector<std::pair<int, int>> parities;
    while (const auto datagram = poll(sender, Instant() + 500ms)) {
        const rtp::Packet packet = rtp::parse(datagram->bytes).value_or(rtp::Packet());
        if (datagram->channel == Channel::rtp && packet.payload_type == redundancy::payload_type) {
            parities.emplace_back(packet.payload[0], packet.payload[1]);
        }
    }
    EXPECT_THAT(parities, ::testing::ElementsAre(std::pair(1, 0b111), std::pair(1, 0b111)));
}

TEST(Redundancy, ParityRebuildsOneMemberExactlyAndACopyStandsIn) {
    const Track track = hand_protected();
    const Played one = play(track, {only_redundancy, {.loss = losing({17})}});
    EXPECT_EQ(one.stats.rebuilt, 1);
    EXPECT_TRUE(one.sound == plain_decode(track));

    const Played many = play(track, {only_redundancy, {.loss = losing({14, 17, 30, 31, 32})}});
    EXPECT_EQ(many.stats.rebuilt, 0);
    EXPECT_EQ(many.stats.copied, 1);
    EXPECT_EQ(many.stats.concealed_frames(), 4);
}

TEST(Redundancy, AParityThatLacksTwoMembersWaitsForOne) {
    const Track track = music_track(0.2);
    Bytes parity;
    redundancy::add_to_parity(track.packets[3], 1, parity);
    redundancy::add_to_parity(track.packets[4], 1, parity);
    JitterBuffer buffer;
    FecDecoder fec;
    fec.receive({redundancy::Kind::xor_parity, 0b11, parity}, 5, buffer);
    EXPECT_TRUE(buffer[3].empty() && buffer[4].empty());
    buffer.insert(3, track.packets[3], Delivery::retransmitted);
    fec.retry(buffer);
    EXPECT_TRUE(std::ranges::equal(buffer[4], track.packets[4]));
}

TEST(Redundancy, ARetransmissionReplacesACopy) {
    const Track track = hand_protected();
    const Played run = play(track, {{.buffer = 400ms}, {.round_trip = 160ms, .loss = losing({30})}});
    EXPECT_EQ(run.stats.retransmitted, 1);
    EXPECT_TRUE(run.sound == plain_decode(track));
}

TEST(Redundancy, IsSentOnlyToThoseWhoAsk) {
    const Track track = hand_protected();
    Sender stock(source_of(track), rtp::random_origin(1), {});
    while (const auto datagram = poll(stock, Instant() + 2s)) {
        EXPECT_TRUE(datagram->channel == Channel::rtcp || (datagram->bytes[1] & 0x7f) == 96);
    }
    EXPECT_EQ(stock.sent().redundancy, 0U);
    EXPECT_EQ(play(track, {{.recovery = Recovery::nack}}).stats.bytes.redundancy, 0U);
    EXPECT_GT(play(track, {}).stats.bytes.redundancy, 0U);
}

TEST(Redundancy, LowersTheDamageForTheSameBytes) {
    const auto outcome = [](const Track& track) {
        double damage = 0;
        rtsp::SentBytes sent;
        for (std::uint64_t seed = 1; seed <= 6; ++seed) {
            Played run = play(track, {only_redundancy, {.loss = pattern(bursts, seed)}});
            const Audio heard{.channels = piece().channels, .interleaved = std::move(run.sound)};
            damage += measure_damage(piece(), heard).envelope;
            sent = run.stats.bytes;
        }
        return std::pair(damage, sent.audio + sent.redundancy);
    };
    const auto [bare_damage, bare_bytes] = outcome(track_of(piece()));
    const auto [damage, bytes] = outcome(protected_against(bursts));
    EXPECT_LT(damage, 0.9 * bare_damage);
    EXPECT_LE(bytes, bare_bytes);
}

TEST(Redundancy, IsLeftOutWhereItCannotHelp) {
    EXPECT_TRUE(protected_against("random:0").protection.empty());
    EXPECT_TRUE(protected_against("outage:3000:600000").protection.empty());
}

TEST(Redundancy, IsStoredWholeAndRefusedIfCutOrOfAnotherLength) {
    const Track track = hand_protected();
    const FrameIndex frames = track.packets.size();
    const Bytes stored = write_protection(track.protection);
    EXPECT_EQ(write_protection(read_protection(stored, frames).value_or(Protection())), stored);
    EXPECT_FALSE(read_protection(stored, frames - 1));
    EXPECT_FALSE(read_protection(ByteView(stored).first(stored.size() - 1), frames));
}

TEST(Recovery, AllocatesNothingInTheReceiver) {
    const Track track = hand_protected();
    const Stream stream{description_of(track), rtp::random_origin(1)};
    Sender sender(source_of(track), stream.origin, {}, {}, {.retransmission = true, .redundancy = true});
    Receiver receiver(stream, {}, {});
    LossPattern loss = losing({5, 19, 30, 31, 32, 33, 34, 35});
    std::size_t allocations = 0;
    const auto counting = [&allocations](auto work) {
        const AllocationCounter counter;
        const auto result = work();
        allocations += counter.count();
        return result;
    };
    for (Instant now; !receiver.is_finished(); now += frame_duration) {
        while (const auto datagram = poll(sender, now)) {
            counting([&] {
                return loss.lost(sender.next_frame() - 1) ||
                       (receiver.receive(parse_datagram(datagram->bytes), now), true);
            });
        }
        while (const auto report = counting([&] { return receiver.take_report(now); })) {
            deliver(*report, sender, now);
        }
        counting([&] { return receiver.play(now); });
    }
    EXPECT_EQ(receiver.stats().rebuilt, 1);
    EXPECT_GT(receiver.stats().retransmitted, 1);
    EXPECT_EQ(allocations, 0U);
}

}  // namespace
}  // namespace ghostnote::testing
