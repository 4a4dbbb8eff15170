// Sessions that play other people's RTP streams from an SDP, in virtual time.
#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <vector>

#include <gmock/gmock.h>
#include <opus.h>

#include "client/session/client_session.hpp"
#include "common/base/random.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::other_senders {
namespace {

using namespace std::chrono_literals;

enum class Mode : std::uint8_t { silk, hybrid, celt };

/// A number of packets that are coded alike.
struct Stretch {
    Mode mode = Mode::celt;
    int packet_samples = frame_samples;
    int packets = 150;
};

struct Sent {
    Instant time;
    rtp::Origin numbers;
    Bytes payload;
    bool marker = false;
};

using Packets = std::vector<Sent>;

Instant::duration lasting(SampleIndex samples) {
    return std::chrono::duration_cast<Instant::duration>(rtp::Samples(samples));
}

/// A mono tone from libopus, sent in real time. Both counters soon wrap.
Packets send_tone(const std::vector<Stretch>& stretches, double hz = 440, std::uint32_t ssrc = 1) {
    constexpr int force_mode_request = 11002;  // From libopus's opus_private.h, as are the values from 1000 on.
    const std::unique_ptr<OpusEncoder, decltype(&opus_encoder_destroy)> encoder(
        opus_encoder_create(sample_rate, 1, OPUS_APPLICATION_AUDIO, nullptr), opus_encoder_destroy);
    opus_encoder_ctl(encoder.get(), OPUS_SET_COMPLEXITY_REQUEST, 0);
    opus_encoder_ctl(encoder.get(), OPUS_SET_BITRATE_REQUEST, 48'000);
    const std::vector<float> tone = testing::sine(sample_rate + 2 * max_piece_samples, hz);
    Packets packets;
    SampleIndex time = 0;
    for (const auto& [mode, samples, count] : stretches) {
        opus_encoder_ctl(encoder.get(), force_mode_request, 1000 + static_cast<int>(mode));
        opus_encoder_ctl(encoder.get(), OPUS_SET_BANDWIDTH_REQUEST,
                         mode == Mode::silk ? OPUS_BANDWIDTH_WIDEBAND : OPUS_BANDWIDTH_FULLBAND);
        for (int i = 0; i < count; ++i, time += samples) {
            Bytes payload(4 * max_packet_bytes);
            payload.resize(opus_encode_float(encoder.get(), &tone[time % sample_rate], samples, payload.data(),
                                             std::ssize(payload)));
            const rtp::Origin numbers{rtp::Ssrc{ssrc}, rtp::SequenceNumber{65530} + std::ssize(packets),
                                      rtp::Timestamp{0xffffe000} + time};
            packets.push_back({Instant() + 1s + lasting(time), numbers, std::move(payload)});
        }
    }
    return packets;
}

const Packets& three_seconds() {
    static const Packets packets = send_tone({{}});
    return packets;
}

/// What libopus makes of the packets one after another, as far as the last whole frame.
std::vector<float> stock_decode(const Packets& packets) {
    const std::unique_ptr<OpusDecoder, decltype(&opus_decoder_destroy)> decoder(
        opus_decoder_create(sample_rate, 1, nullptr), opus_decoder_destroy);
    std::vector<float> sound;
    std::vector<float> room(2 * max_piece_samples);
    for (const Sent& sent : packets) {
        const int count = opus_decode_float(decoder.get(), sent.payload.data(), std::ssize(sent.payload), room.data(),
                                            std::ssize(room), 0);
        sound.insert(sound.end(), room.begin(), room.begin() + count);
    }
    sound.resize(sound.size() / frame_samples * frame_samples);
    return sound;
}

struct Listened {
    std::vector<float> sound;
    Stats stats;
    Instant::duration last_excess_delay{};  ///< When the last packet came.
    std::size_t allocations = 0;
};

/// Plays to a file, or with `on_demand` to a card that asks for a frame every 20 ms.
Listened listen_to(Packets packets, const ReceiverSettings& settings = {},
                   const sdp::Description& description = {.channels = 1}) {
    std::ranges::stable_sort(packets, {}, &Sent::time);
    ClientSession session(description, {.receiver = settings}, Instant());
    Listened heard;
    heard.sound.reserve(20 * sample_rate);
    const testing::AllocationCounter allocations;
    auto next = packets.begin();
    for (Instant now; !session.is_finished() && now < Instant() + 1min; now += 5ms) {
        for (; next != packets.end() && next->time <= now; ++next) {
            const auto& [ssrc, sequence, timestamp] = next->numbers;
            session.receive(
                rtp::Packet{next->marker, description.payload_type, sequence, timestamp, ssrc, next->payload}, now);
            heard.last_excess_delay = session.excess_delay();
        }
        session.advance(now);
        for (bool asks = !settings.on_demand || now.time_since_epoch() % frame_duration == 0ms; asks;) {
            const auto frame = session.play(now);
            const auto samples = frame.value_or(DecodedFrame()).samples;
            heard.sound.insert(heard.sound.end(), samples.begin(), samples.end());
            asks = frame && !settings.on_demand;
        }
    }
    heard.allocations = allocations.count();
    EXPECT_TRUE(session.is_finished());
    heard.stats = session.stats();
    return heard;
}

/// Changes the numbers of every packet from `first` on.
Packets renumbered(Packets packets, std::size_t first, std::uint32_t ssrc, std::int64_t steps, SampleIndex samples) {
    for (Sent& sent : std::span(packets).subspan(first)) {
        sent.numbers = {rtp::Ssrc{ssrc}, sent.numbers.sequence + steps, sent.numbers.timestamp + samples};
    }
    return packets;
}

Packets delayed(Packets packets, Instant::duration delay, std::size_t first = 0) {
    for (Sent& sent : std::span(packets).subspan(first)) {
        sent.time += delay;
    }
    return packets;
}

Packets together(Packets first, const Packets& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

Packets losing(Packets packets, std::ptrdiff_t first, std::ptrdiff_t count) {
    packets.erase(packets.begin() + first, packets.begin() + first + count);
    return packets;
}

/// The sender leaves out these packets, and their sequence numbers.
Packets pausing(const Packets& packets, std::ptrdiff_t first, std::ptrdiff_t count) {
    return renumbered(losing(packets, first, count), first, 1, -count, 0);
}

/// A pause from frame 40 to frame 100, with a packet in every 400 ms.
Packets with_dtx() {
    return pausing(pausing(pausing(three_seconds(), 81, 19), 61, 19), 40, 20);
}

void expect_whole(const Packets& packets, const std::vector<float>& wanted, const ReceiverSettings& settings = {}) {
    const Listened heard = listen_to(packets, settings);
    EXPECT_EQ(heard.stats.lost_frames(), 0);
    ASSERT_GE(heard.sound.size(), wanted.size());
    EXPECT_TRUE(settings.on_demand || heard.sound.size() == wanted.size());
    EXPECT_TRUE(std::equal(wanted.begin(), wanted.end(), heard.sound.begin()));
    EXPECT_EQ(heard.allocations, 0U);
}

std::vector<Stretch> every_coding() {
    std::vector<Stretch> all;
    for (const Mode mode : {Mode::silk, Mode::hybrid, Mode::celt}) {
        for (const int samples : {120, 240, 480, 960, 1920, 2880, 3840, 4800, 5760}) {
            if (mode == Mode::celt || samples >= 480) {
                all.push_back({mode, samples, 6 * 2880 / samples});
            }
        }
    }
    return all;
}

TEST(OtherSenders, EveryModeAndPacketLengthSoundsAsLibopusDecodesIt) {
    std::set<int> configurations;
    for (const Stretch& stretch : every_coding()) {
        SCOPED_TRACE(::testing::Message() << static_cast<int>(stretch.mode) << ' ' << stretch.packet_samples);
        const Packets packets = send_tone({stretch});
        configurations.insert(packets.back().payload[0] >> 3U);
        expect_whole(packets, stock_decode(packets), {.method = Method::opus});
    }
    // RFC 6716, table 2: wideband SILK, full-band hybrid and full-band CELT, at each of their lengths.
    EXPECT_THAT(configurations, ::testing::ElementsAre(8, 9, 10, 11, 14, 15, 28, 29, 30, 31));
}

TEST(OtherSenders, ChangesOfModeAndLengthAtAnyPointChangeNothingDespiteReorderingAndDuplicates) {
    const std::vector<Stretch> codings = every_coding();
    testing::check_property(
        [&](std::uint64_t seed) {
            Random random(seed);
            std::vector<Stretch> stretches(12);
            for (Stretch& stretch : stretches) {
                stretch = codings[random.below(codings.size())];
                stretch.packets = 2 + static_cast<int>(random.below(3));
            }
            const Packets sent = send_tone(stretches);
            Packets arrived(sent.begin(), sent.begin() + 2);
            for (const Sent& packet : std::span(sent).subspan(2)) {
                for (int copies = random.chance(0.1) ? 2 : 1; copies > 0; --copies) {
                    arrived.push_back(packet);
                    arrived.back().time += random.below(40) * 1ms;
                }
            }
            const Listened heard = listen_to(arrived, {.method = Method::opus});
            RC_ASSERT(heard.stats.lost_frames() == 0);
            RC_ASSERT(static_cast<bool>(heard.sound == stock_decode(sent)));
        },
        40);
}

TEST(OtherSenders, ALostPacketCostsTheFramesThatItOverlapsAndTheSoundComesBack) {
    // The first packet puts all the others half a frame out of line.
    for (const auto& [stretch, lost] :
         {std::pair(Stretch{Mode::silk, 2880, 20}, 4), std::pair(Stretch{Mode::celt, 960, 60}, 2),
          std::pair(Stretch{Mode::celt, 120, 480}, 1)}) {
        const Packets packets = send_tone({{stretch.mode, 480, 1}, stretch});
        const std::vector<float> wanted = stock_decode(packets);
        const Listened heard = listen_to(losing(packets, stretch.packets / 4, 1));
        EXPECT_EQ(heard.stats.lost_frames(), lost);
        ASSERT_EQ(heard.sound.size(), wanted.size());
        EXPECT_GT(testing::snr_db(std::span(wanted).last(9600), std::span(heard.sound).last(9600)), 15);
        EXPECT_EQ(heard.allocations, 0U);
    }
}

TEST(OtherSenders, ANewSsrcOrAJumpInEitherCounterEitherWayLosesNothingInAFileOrOnACard) {
    const std::vector<float> wanted = stock_decode(three_seconds());
    for (const std::uint32_t ssrc : {1U, 2U}) {
        for (const std::int64_t steps : {0, 700, 20'000, -1, -2, -30, -20'000}) {
            for (const SampleIndex samples : {0, 48'001, 10'000'000, -100, -3 * 960, -30 * 960, -10'000'000}) {
                SCOPED_TRACE(::testing::Message() << ssrc << ' ' << steps << ' ' << samples);
                const Packets packets = renumbered(three_seconds(), 70, ssrc, steps, samples);
                expect_whole(packets, wanted, {.method = Method::opus});
                expect_whole(packets, wanted, {.method = Method::opus, .on_demand = true});
            }
        }
    }
}

TEST(OtherSenders, UnevenTimestampsLeaveNoHoles) {
    Packets packets = renumbered(three_seconds(), 1, 1, 0, -312);  // The encoder's delay, as ffmpeg sends it.
    Random random(1);
    for (Sent& sent : packets) {
        sent.numbers.timestamp = sent.numbers.timestamp + static_cast<SampleIndex>(random.below(40));
    }
    expect_whole(packets, stock_decode(three_seconds()));
}

TEST(OtherSenders, LossAtAJumpIsStillCounted) {
    const Listened heard = listen_to(losing(renumbered(three_seconds(), 70, 1, 0, 10'000'000), 69, 3));
    EXPECT_EQ(heard.stats.lost_frames(), 3);
    EXPECT_EQ(heard.stats.total_frames(), 150);
}

TEST(OtherSenders, StrayPacketsBeforeAndDuringAStreamAreIgnored) {
    const Packets other = send_tone({{.packets = 3}}, 1000, 9);
    Packets packets = delayed(three_seconds(), 5s);
    packets = together(packets, {other[0]});
    packets = together(packets, delayed(other, 6s));
    packets = together(packets, delayed(renumbered(other, 0, 1, 5000, 10'000'000), 7s));
    expect_whole(packets, stock_decode(three_seconds()));
    EXPECT_EQ(listen_to(packets).stats.ignored, 7);
}

TEST(OtherSenders, OfTwoSendersItKeepsToTheFirstThroughItsOutagesAndThenTakesTheSecond) {
    const Packets first = losing(three_seconds(), 60, 25);
    const Packets second = delayed(send_tone({{.packets = 250}}, 1000, 2), 110ms);
    const Listened alone = listen_to(first);
    const Listened both = listen_to(together(first, second));
    EXPECT_EQ(both.stats.lost_frames(), 25);
    ASSERT_EQ(both.stats.total_frames(), 150 + 106);  // The second sender's packets since the first's last.
    EXPECT_TRUE(std::equal(alone.sound.begin(), alone.sound.end(), both.sound.begin()));

    const Listened card = listen_to(together(three_seconds(), second), {.on_demand = true});
    EXPECT_EQ(card.stats.lost_frames(), 0);
    EXPECT_LT(std::chrono::abs(card.last_excess_delay), 60ms);
}

TEST(OtherSenders, ASenderThatBeginsInAnothersPauseDoesNotTakeOver) {
    const Packets second = delayed(send_tone({{.packets = 60}}, 1000, 2), 1250ms);
    EXPECT_TRUE(listen_to(together(with_dtx(), second)).sound == listen_to(with_dtx()).sound);
}

TEST(OtherSenders, DtxIsAPauseThatKeepsItsLengthAndIsNoLoss) {
    const std::vector<float> wanted = stock_decode(three_seconds());
    const Listened file = listen_to(with_dtx());
    EXPECT_EQ(file.stats.lost_frames(), 0);
    ASSERT_EQ(file.sound.size(), wanted.size());
    EXPECT_LT(testing::level_db(std::span(file.sound).subspan(55 * frame_samples, frame_samples)), -30);
    EXPECT_GT(testing::snr_db(std::span(wanted).last(9600), std::span(file.sound).last(9600)), 40);
    EXPECT_EQ(file.allocations, 0U);
    EXPECT_EQ(listen_to(with_dtx(), {.on_demand = true}).stats.lost_frames(), 0);
}

TEST(OtherSenders, LossIsCountedBeforeWithinAndAfterAPause) {
    for (const bool on_demand : {false, true}) {
        for (const std::ptrdiff_t lost : {10, 39, 40, 41, 42, 60}) {
            EXPECT_EQ(listen_to(losing(with_dtx(), lost, 1), {.method = Method::opus, .on_demand = on_demand})
                          .stats.lost_frames(),
                      1)
                << lost;
        }
    }
}

TEST(OtherSenders, ASenderThatOutrunsTheBufferIsJoinedAgain) {
    Packets packets;
    for (int index = 0; index < 1300; ++index) {
        Sent sent = three_seconds()[index % 150];
        sent.numbers = {rtp::Ssrc{1}, rtp::SequenceNumber() + index, rtp::Timestamp() + index * frame_samples};
        sent.time = Instant() + std::max(index - 1200, 0) * frame_duration;
        packets.push_back(sent);
    }
    EXPECT_GE(listen_to(packets, {.method = Method::opus}).stats.received_frames(), JitterBuffer::base_frames + 95);
}

TEST(OtherSenders, OurOwnBareStreamIsPlayedAndConcealedAsFromAServer) {
    const Track track = testing::music_track(1.5);
    sdp::Description description = testing::description_of(track);
    Receiver served({description}, {}, Instant());
    Packets packets;
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        const ByteView payload = track.packets[frame];
        const rtp::Packet packet{false,
                                 description.payload_type,
                                 rtp::SequenceNumber() + frame,
                                 rtp::Timestamp() + frame * frame_samples,
                                 {},
                                 payload};
        if (frame % 16 < 14) {
            served.receive(packet, Instant());
            packets.push_back({Instant() + frame * frame_duration,
                               {packet.ssrc, packet.sequence, packet.timestamp},
                               Bytes(payload.begin(), payload.end())});
        }
    }
    std::vector<float> wanted;
    while (const auto frame = served.play(Instant() + 1min)) {
        testing::append_to(wanted)(frame->samples);
    }
    const ReceiverSettings settings{.max_samples = track.facts.samples};
    description.in_band = true;
    const Listened heard = listen_to(packets, settings, description);
    EXPECT_EQ(heard.stats.lost_frames(), 8);
    EXPECT_TRUE(heard.sound == wanted);
}

}  // namespace
}  // namespace ghostnote::other_senders
