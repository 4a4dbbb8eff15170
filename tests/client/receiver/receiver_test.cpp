#include "client/receiver/receiver.hpp"

#include <algorithm>
#include <functional>
#include <vector>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "proto/rtcp/compound.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;

constexpr Instant start = Instant() + 1h;

/// Both counters wrap within the first ten packets.
constexpr rtp::Origin origin{rtp::Ssrc{7}, {65530}, {0xffffe000}};

const Track& track() {
    static const Track music = testing::music_track(1.5);
    return music;
}

Stream stream() {
    return {testing::description_of(track()), origin};
}

/// A datagram, or else a part of the header, and when it reaches the receiver.
struct Event {
    Instant time;
    Bytes bytes;
    FrameIndex frame = -1;  ///< For audio.
    std::optional<std::size_t> part;
};

using Events = std::vector<Event>;

/// What a perfect network delivers.
Events all_events() {
    Events events;
    for (std::size_t part = 0; part < track().header.size(); ++part) {
        events.push_back({.time = start, .bytes = track().header[part], .part = part});
    }
    Sender sender(source_of(track()), origin, start);
    for (FrameIndex frame = 0; sender.deadline() != never;) {
        const Instant now = sender.deadline();
        const auto datagram = testing::poll(sender, now).value_or(testing::SentDatagram{});
        events.push_back({now, datagram.bytes, datagram.channel == Channel::rtp ? frame++ : -1});
    }
    return events;
}

Events without(const std::function<bool(const Event&)>& lost) {
    Events events = all_events();
    std::erase_if(events, lost);
    return events;
}

bool in_a_burst(const Event& event) {
    return event.frame % 16 >= 13;
}

/// Hands over the events, which are in order of time, and plays every frame.
void drive(Receiver& receiver, const Events& events, const SampleSink& sink) {
    for (auto event = events.begin(); !receiver.is_finished();) {
        if (event == events.end() || event->time > receiver.frame_deadline()) {
            sink(receiver.play(receiver.frame_deadline()).value_or(DecodedFrame()).samples);
            continue;
        }
        if (event->part) {
            receiver.receive_part(*event->part, event->bytes, event->time);
        } else {
            receiver.receive(parse_datagram(event->bytes), event->time);
        }
        ++event;
    }
}

struct Heard {
    std::vector<float> sound;
    Stats stats;
    bool cut_short = false;
};

Heard hear(Events events, const ReceiverSettings& settings = {}) {
    std::ranges::stable_sort(events, {}, &Event::time);
    Receiver receiver(stream(), settings, start);
    Heard heard;
    drive(receiver, events, testing::append_to(heard.sound));
    heard.stats = receiver.stats();
    heard.cut_short = receiver.is_cut_short();
    return heard;
}

TEST(JitterBuffer, KeepsEachFrameOnceWithinItsWindow) {
    using Arrival = JitterBuffer::Arrival;
    JitterBuffer buffer;
    EXPECT_EQ(buffer.insert(1, Bytes{1}), Arrival::stored);
    EXPECT_EQ(buffer.insert(1, Bytes{2}), Arrival::duplicate);
    EXPECT_EQ(buffer.insert(JitterBuffer::base_frames, Bytes{3}), Arrival::early);
    EXPECT_TRUE(buffer[0].empty());
    buffer.pop();
    EXPECT_EQ(buffer.insert(0, Bytes{4}), Arrival::late);
    EXPECT_EQ(buffer.insert(JitterBuffer::base_frames, Bytes{3}), Arrival::stored);
    EXPECT_THAT(buffer[1], ElementsAre(1));
    EXPECT_TRUE(buffer[1 + JitterBuffer::base_frames].empty());
}

TEST(Receiver, WithNoLossGivesAPlainOpusDecodeThroughBothWraps) {
    EXPECT_TRUE(hear(all_events()).sound == testing::plain_decode(track()));
}

TEST(Receiver, ReorderingAndDuplicatesWithinTheMarginChangeNothing) {
    const Heard steady = hear(without(in_a_burst));
    testing::check_property(
        [&](std::uint64_t seed) {
            Random random(seed);
            Events events;
            for (const Event& event : without(in_a_burst)) {
                for (int copies = event.frame >= 0 && random.chance(0.2) ? 2 : 1; copies > 0; --copies) {
                    events.push_back(event);
                    events.back().time += random.below(81) * 1ms;
                }
            }
            RC_ASSERT(static_cast<bool>(hear(events).sound == steady.sound));
        },
        10);
}

TEST(Receiver, WakingLateChangesNothing) {
    Events events = without(in_a_burst);
    for (Event& event : events) {
        event.time = start;  // All is waiting before the first frame is played.
    }
    EXPECT_TRUE(hear(events).sound == hear(without(in_a_burst)).sound);
}

TEST(Receiver, LookAheadLeavesAMarginInAnyBuffer) {
    EXPECT_EQ(look_ahead_frames(200ms), RepairingDecoder::max_look_ahead_frames);
    EXPECT_EQ(look_ahead_frames(max_buffer), RepairingDecoder::max_look_ahead_frames);
    EXPECT_EQ(look_ahead_frames(100ms), 3);
    EXPECT_EQ(look_ahead_frames(20ms), 0);
}

TEST(Receiver, APacketAfterItsTurnCountsAsLateAndASecondCopyAsADuplicate) {
    Events events = all_events();
    std::ranges::find(events, 20, &Event::frame)->time += 201ms;
    events.push_back(*std::ranges::find(events, 30, &Event::frame));
    const Heard heard = hear(events);
    EXPECT_EQ(heard.stats.late, 1);
    EXPECT_EQ(heard.stats.duplicates, 1);
    EXPECT_TRUE(heard.sound == hear(without([](const Event& event) { return event.frame == 20; })).sound);
}

TEST(Receiver, FollowsDatagramsThatAreSlowerThanTheConnection) {
    Events events = all_events();
    for (Event& event : events) {
        event.time += event.part ? 0ms : 150ms + (event.frame > 0 ? 100ms : 0ms);
    }
    EXPECT_EQ(hear(events).stats.lost_frames(), 0);
}

TEST(Receiver, LosingTheFirstAndLastPacketsAndEveryByeKeepsLengthAndAlignment) {
    const FrameIndex frames = track().facts.frames();
    const Heard heard =
        hear(without([&](const Event& e) { return !e.part && (e.frame < 15 || e.frame >= frames - 3); }));
    const std::vector<float> plain = testing::plain_decode(track());
    ASSERT_EQ(heard.sound.size(), plain.size());
    EXPECT_EQ(heard.stats.lost_frames(), 18);
    EXPECT_FALSE(heard.cut_short);
    const std::size_t middle = 2 * 50 * frame_samples;
    for (std::size_t i = middle; i < middle + frame_samples; ++i) {
        ASSERT_NEAR(heard.sound[i], plain[i], 1e-3);
    }
}

TEST(Receiver, IgnoresStrangersAndMalformedDatagrams) {
    const auto packet = [](rtp::Ssrc ssrc, std::uint8_t type, SampleIndex time, ByteView payload) {
        Bytes bytes;
        rtp::write({false, type, origin.sequence, origin.timestamp + time, ssrc, payload}, bytes);
        return bytes;
    };
    const ByteView sound = track().packets[40];
    Bytes strangers_bye;
    rtcp::write({.ssrc = rtp::Ssrc{8}, .bye = true}, strangers_bye);
    const std::vector<Bytes> junk{{},
                                  {0x80, 96, 0},
                                  {0x80, 200, 0, 9},
                                  strangers_bye,
                                  packet(rtp::Ssrc{8}, 96, 960, sound),
                                  packet(origin.ssrc, 97, 960, sound),
                                  packet(origin.ssrc, 96, 961, sound),
                                  packet(origin.ssrc, 96, -960, sound),
                                  packet(origin.ssrc, 96, 960'000, sound),
                                  packet(origin.ssrc, 96, 960, {}),
                                  packet(origin.ssrc, 96, 960, Bytes{0xff}),
                                  packet(origin.ssrc, 96, 960, Bytes(2000, 0xfc))};
    Events events = all_events();
    for (const Bytes& bytes : junk) {
        events.push_back({start, bytes});
    }
    const Heard heard = hear(events);
    EXPECT_EQ(heard.stats.ignored, std::ssize(junk));
    EXPECT_TRUE(heard.sound == testing::plain_decode(track()));
}

TEST(Receiver, WaitsForTheFirstThreePartsButOnlyBriefly) {
    Receiver receiver(stream(), {}, start);
    receiver.receive_part(0, track().header[0], start + 10ms);
    receiver.receive_part(1, track().header[1], start + 10ms);
    EXPECT_EQ(receiver.frame_deadline(), start + Receiver::header_patience);
    EXPECT_FALSE(receiver.play(start + 300ms));
    receiver.receive_part(2, track().header[2], start + 300ms);
    EXPECT_EQ(receiver.frame_deadline(), start + 300ms);
}

TEST(Receiver, AMissingLateOrBadHeaderNeverStopsTheMusic) {
    const std::vector<std::function<void(Event&)>> faults{
        [](Event& part) { part.time = never; }, [](Event& part) { part.time += 1500ms; },
        [](Event& part) { part.bytes.clear(); }, [](Event& part) { part.bytes.back() ^= 1U; }};
    const auto spoil = [](Events events, const auto& fault) {
        std::for_each_n(events.begin(), track().header.size(), fault);
        return events;
    };
    const std::vector<float> plain = testing::plain_decode(track());
    for (const auto& fault : faults) {
        EXPECT_TRUE(hear(spoil(all_events(), fault)).sound == plain);
        const Heard lossy = hear(spoil(without(in_a_burst), fault));
        EXPECT_EQ(lossy.sound.size(), plain.size());
        EXPECT_GT(lossy.stats.concealed_frames(), 0);
    }
    EXPECT_EQ(hear(spoil(all_events(), faults.back())).stats.bad_parts, 3);
}

TEST(Receiver, AsksForEachSectionOnceAndAFixedWayAhead) {
    Stream longer = stream();
    longer.description.samples = 3600 * sample_rate;
    longer.description.header_parts = first_section_part + DescriptionStore::sections_ahead + 2;
    Receiver receiver(longer, {.method = Method::silence}, start);
    std::vector<FrameIndex> asked_at;
    for (FrameIndex frame = 0; frame <= 2 * section_frames; ++frame) {
        while (const auto part = receiver.take_wanted_part()) {
            EXPECT_EQ(*part, asked_at.size());
            asked_at.push_back(frame);
        }
        receiver.play(receiver.frame_deadline());
    }
    std::vector<FrameIndex> expected(longer.description.header_parts, 0);
    expected.back() = section_frames;
    EXPECT_EQ(asked_at, expected);
}

TEST(Receiver, AnEarlyByeEndsTheStreamAfterWhatWasSent) {
    Events events = without([](const Event& event) { return event.time >= start + 18 * frame_duration; });
    events.push_back({start + 20 * frame_duration});
    rtcp::write({origin.ssrc, rtcp::SenderReport{.packets = 20}, "", true}, events.back().bytes);
    const Heard heard = hear(events);
    EXPECT_EQ(heard.stats.total_frames(), 20);
    EXPECT_TRUE(heard.cut_short);
}

TEST(Receiver, ALostConnectionCutsTheStreamShortOnlyBeforeItsEnd) {
    for (const auto time : {500ms, 1600ms}) {
        Receiver receiver(stream(), {}, start);
        for (const Event& event : without([&](const Event& e) { return e.frame < 0 || e.time > start + time; })) {
            receiver.receive(parse_datagram(event.bytes), event.time);
        }
        receiver.interrupt();
        EXPECT_EQ(receiver.is_cut_short(), time == 500ms);
    }
}

TEST(Receiver, AnotherServersStreamLinesUpWithItsOriginThoughTheFirstPacketsAreLost) {
    Stream bare = stream();
    bare.description.header_parts = 0;
    Receiver receiver(bare, {}, start);
    std::vector<float> sound;
    drive(receiver, without([](const Event& event) { return event.frame < 3; }), testing::append_to(sound));
    const std::vector<float> plain = testing::plain_decode(track());
    EXPECT_EQ(receiver.stats().lost_frames(), 3);
    ASSERT_EQ(sound.size(), plain.size());
    EXPECT_GT(testing::snr_db(std::span(plain).last(sample_rate), std::span(sound).last(sample_rate)), 60);
}

TEST(Receiver, StopsAtTheExactSampleThatWasAskedFor) {
    std::vector<float> plain = testing::plain_decode(track());
    plain.resize(2 * 12345);
    EXPECT_TRUE(hear(all_events(), {.max_samples = 12345}).sound == plain);
}

TEST(Receiver, AllocatesNothingOncePlayingWithAnyMethod) {
    Events events = without(in_a_burst);
    for (Event& event : events) {
        event.time += event.part ? Receiver::header_patience + 100ms : 0ms;
    }
    events.push_back({start + 1300ms, Bytes{1, 2, 3}});
    std::ranges::stable_sort(events, {}, &Event::time);
    for (const auto& [name, method] : method_names) {
        Receiver receiver(stream(), {.method = method}, start);
        const testing::AllocationCounter allocations;
        drive(receiver, events, [&](std::span<const float>) { receiver.take_wanted_part(); });
        EXPECT_EQ(allocations.count(), 0U) << name;
        EXPECT_EQ(receiver.stats().bytes.header, track().header_bytes());
    }
}

TEST(Receiver, HoldsUnderTwoMegabytesBesideItsDecoder) {
    const Stream announced = stream();
    const RepairingDecoder warms_shared_tables({});
    const testing::AllocationCounter allocations;
    const RepairingDecoder decoder({});
    const std::size_t decoder_bytes = allocations.bytes();
    const auto receiver = std::make_unique<Receiver>(announced, ReceiverSettings{}, start);
    const std::size_t own_bytes = allocations.bytes() - 2 * decoder_bytes;
    EXPECT_GT(own_bytes, JitterBuffer::base_frames * max_packet_bytes);
    EXPECT_LT(own_bytes, 2'000'000U);
}

}  // namespace
}  // namespace ghostnote
