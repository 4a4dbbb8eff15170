// Whole sessions in virtual time.
#include <algorithm>
#include <cmath>
#include <cstdlib>

#include <gmock/gmock.h>
#include <malloc.h>

#include "common/base/scan.hpp"
#include "tests/client/session/looped_tracks.hpp"
#include "tests/client/session/virtual_listener.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

/// The sanitizers have a heap of their own, and define this.
extern "C" [[gnu::weak]] std::size_t
__sanitizer_get_current_allocated_bytes();  // NOLINT(*-reserved-identifier, *-naming)

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using testing::CardSettings;
using ::testing::HasSubstr;
using testing::looped;
using testing::plain_decode;
using testing::tone;
using testing::VirtualListener;

void expect_exact(VirtualListener& listener, const Track& track) {
    EXPECT_EQ(listener.failure(), "");
    EXPECT_EQ(listener.sound.size(), track.facts.samples);
    EXPECT_TRUE(listener.sound == plain_decode(track));
}

/// After a seek the decoder has settled, but is not in the very same state.
void expect_tail(std::span<const float> heard, const Track& track) {
    const std::vector<float> whole = plain_decode(track);
    EXPECT_TRUE(std::ranges::equal(heard, std::span(whole).last(heard.size()),
                                   [](float a, float b) { return std::abs(a - b) < 0.1; }));
}

LossPattern random_loss(const std::string& percent, std::uint64_t seed = 1) {
    return {parse_loss_model("random:" + percent), seed};
}

TEST(ClientSession, RetransmissionIsAskedForByRecoverAndGoesThroughTheUplinkLoss) {
    const auto retransmitted = [](Recovery recovery, const std::string& uplink) {
        VirtualListener listener(tone(4s), {.receiver = {.method = Method::silence, .recovery = recovery}},
                                 {.loss = random_loss("10"), .uplink_loss = random_loss(uplink, 2)});
        listener.run();
        return listener.client().stats().retransmitted;
    };
    EXPECT_GT(retransmitted(Recovery::automatic, "20"), 10);
    EXPECT_EQ(retransmitted(Recovery::automatic, "100"), 0);
    EXPECT_EQ(retransmitted(Recovery::fec, "0"), 0);
}

TEST(ClientSession, ANatThatChangesThePortAtTheStartAndAgainLaterCostsNothing) {
    const Track track = tone(4s);
    VirtualListener listener(track, {});
    listener.network().settings().nat_shift = 100;
    listener.run(2s);
    EXPECT_EQ(listener.client().stats().lost_frames(), 0);
    listener.network().settings().nat_shift = 200;
    listener.run();
    expect_exact(listener, track);
    EXPECT_GT(listener.client().stats().retransmitted, 0);
    EXPECT_EQ(listener.notices, "");
}

TEST(ClientSession, PacketsThatOvertakeTheAnswerToPlayAreKept) {
    const Track track = tone(1s);
    VirtualListener listener(track, {.receiver = {.recovery = Recovery::none}});
    listener.network().settings().extra_delay = [](Instant::duration) { return -10ms; };
    listener.run();
    expect_exact(listener, track);
}

TEST(ClientSession, WithNoUdpFromTheStartOrFromMidTrackTheConnectionCarriesAllTheAudio) {
    const Track track = tone(4s);
    for (const auto blocked_at : {0s, 2s}) {
        VirtualListener listener(track, {});
        listener.run(blocked_at);
        listener.network().settings().firewall = true;
        listener.run();
        expect_exact(listener, track);
        EXPECT_THAT(listener.notices, HasSubstr("no UDP came in 2 s"));
    }
}

TEST(ClientSession, ALongPauseKeepsTheSessionAndLosesNothing) {
    const Track track = tone(3s);
    for (const bool interleaved : {false, true}) {
        VirtualListener listener(track, {.receiver = {.recovery = Recovery::none}, .interleaved = interleaved});
        listener.run(1s);
        listener.client().set_paused(true);
        const std::size_t heard = listener.sound.size();
        listener.run(5min);
        listener.network().settings().nat_shift = 100;  // It has forgotten the idle ports.
        EXPECT_EQ(listener.sound.size(), heard);
        listener.client().set_paused(false);
        listener.run();
        expect_exact(listener, track);
        EXPECT_EQ(listener.network().attempts().size(), 1U);
    }
}

TEST(ClientSession, AStartInMidTrackIsExactToTheSampleEvenAfterFallingBack) {
    const Track track = tone(3s);
    for (const bool udp_passes : {true, false}) {
        VirtualListener listener(track, {.start = 100'001});
        listener.network().settings().firewall = !udp_passes;
        listener.run();
        ASSERT_EQ(listener.sound.size(), track.facts.samples - 100'001);
        expect_tail(listener.sound, track);
    }
}

TEST(ClientSession, AfterAnyFlurryOfCommandsAndFaultsTheLastSeekHolds) {
    const Track track = tone(20s);
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        Random random(seed);
        VirtualListener listener(track, {.receiver = {.method = Method::silence}, .interleaved = seed % 4 == 0});
        listener.network().settings().extra_delay = [&](Instant::duration) { return random.below(40) * 1ms; };
        const std::array<std::function<void()>, 4> acts{
            [&] { listener.client().set_paused(true); }, [&] { listener.client().set_paused(false); },
            [&] { listener.client().seek(static_cast<SampleIndex>(random.below(500'000)) - 50'000); },
            [&] { listener.network().cut_connection(); }};
        listener.run(200ms);
        for (int turn = 0; turn < 12; ++turn) {
            acts[random.below(acts.size())]();
            listener.run(random.below(150) * 1ms);
        }
        listener.client().seek(track.facts.samples - 30'000);
        listener.client().set_paused(false);
        listener.sound.clear();
        listener.run();
        ASSERT_EQ(listener.sound.size(), 30'000U) << "seed " << seed << ": " << listener.failure();
        expect_tail(listener.sound, track);
    }
}

TEST(ClientSession, AfterAGoodbyeACrashOrASilentBreakTheSoundGoesOnToTheSample) {
    const Track track = tone(4s);
    const std::array<std::function<void(VirtualListener&)>, 3> faults{
        [](VirtualListener& listener) { listener.network().stop_server(listener.now()); },
        [](VirtualListener& listener) { listener.network().kill_server(listener.now()); },
        [](VirtualListener& listener) { listener.network().cut_connection(); }};
    for (const auto& fault : faults) {
        VirtualListener listener(track, {});
        listener.run(2s);
        fault(listener);
        listener.run(2500ms);
        listener.start_server(track);
        listener.run();
        expect_exact(listener, track);
        EXPECT_THAT(listener.notices,
                    ::testing::MatchesRegex("[^\n]*reconnecting for up to 30 s\nreconnected[^\n]*\n"));
    }
}

TEST(ClientSession, ARestartDuringAPauseIsNoFailure) {
    const Track track = tone(2s);
    VirtualListener listener(track, {});
    listener.run(1s);
    listener.client().set_paused(true);
    listener.network().kill_server(listener.now());
    listener.run(5min);
    listener.start_server(track);
    listener.client().set_paused(false);
    listener.run();
    expect_exact(listener, track);
}

TEST(ClientSession, ItBacksOffAndGivesUpAfterTheStatedTime) {
    VirtualListener listener(tone(4s), {});
    listener.run(2s);
    listener.network().kill_server(listener.now());
    const Instant killed = listener.now();
    listener.run();
    EXPECT_EQ(listener.failure(), "the server went away, and was not back in 30 s (cannot connect: refused)");
    EXPECT_NEAR(Seconds(listener.now() - killed).count(), 30, 0.1);
    EXPECT_LT(listener.network().attempts()[1] - killed, 200ms);
    EXPECT_GT(listener.network().attempts().back() - listener.network().attempts().end()[-2], 1s);
    EXPECT_GT(listener.sound.size(), 1.85 * sample_rate);
}

TEST(ClientSession, OtherAudioOfTheSameNameAndLengthIsNotSplicedOn) {
    VirtualListener listener(tone(4s), {});
    listener.run(2s);
    listener.network().kill_server(listener.now());
    listener.start_server(looped(testing::sine(sample_rate, 330), 4s));
    listener.run();
    EXPECT_THAT(listener.failure(), HasSubstr("other audio"));
}

TEST(ClientSession, AStartBeyondTheTrackFailsAndAsksForNothing) {
    VirtualListener listener(tone(1s), {.start = 2 * sample_rate});
    listener.run();
    EXPECT_EQ(listener.failure(), "cannot start at 2 s: the track lasts 1 s");
    EXPECT_EQ(listener.client().stats().bytes, rtsp::SentBytes());
}

TEST(ClientSession, CommandsBeforeTheDescriptionTakeEffectBeforeTheFirstSound) {
    const Track track = tone(3s);
    VirtualListener listener(track, {});
    listener.client().seek(2 * sample_rate);
    listener.client().set_paused(true);
    listener.run(1s);
    EXPECT_EQ(listener.client().stats().bytes, rtsp::SentBytes());
    listener.client().set_paused(false);
    listener.run();
    ASSERT_EQ(listener.sound.size(), sample_rate);
    expect_tail(listener.sound, track);
}

using ReserveSeconds = ::testing::TestWithParam<int>;
INSTANTIATE_TEST_SUITE_P(ClientSession, ReserveSeconds, ::testing::Values(0, 1));

/// The header of so short a track is asked for by the first frame, and the first keep-alive is not yet due.
TEST_P(ReserveSeconds, DatagramsAndSoundAllocateNothingEvenWhenTheyOvertakeTheAnswerToPlay) {
    const Track track = testing::music_track(3);
    VirtualNetwork network(source_of(track), {.loss = random_loss("20"), .extra_delay = [](auto) { return -10ms; }});
    ClientSession client(rtsp::parse_url(VirtualNetwork::url).value_or(rtsp::Url()), {{.reserve = GetParam() * 1s}},
                         {});
    std::size_t allocations = 0;
    const auto counting = [&allocations](bool counts, auto work) {
        const testing::AllocationCounter counter;
        work();
        allocations += counts ? counter.count() : 0;
    };
    for (Instant now; !client.is_finished() && now < Instant() + 10s; now += 1ms) {
        while (const auto arrival = network.receive(now)) {
            counting(arrival->kind >= VirtualNetwork::Arrival::Kind::datagram,
                     [&] { hand_over(*arrival, client, now); });
        }
        const bool playing = client.position() > 0;
        counting(playing, [&] { take_turn(client, {.sink = [](std::span<const float>) {}}, now); });
        for (std::optional<NetworkTask> task; counting(playing, [&] { task = client.next_task(); }), task;) {
            network.perform(*task, now);
        }
    }
    EXPECT_TRUE(client.is_finished());
    EXPECT_GT(client.stats().retransmitted, 10);
    EXPECT_EQ(allocations, 0U);
}

TEST(SdpSession, EndsWhenItsSenderFallsSilentAndFailsIfThereIsNone) {
    const Track track = tone(1s);
    ClientSession session(testing::description_of(track), {}, Instant());
    Sender sender(source_of(track), rtp::random_origin(1), Instant() + 10s);
    for (Instant now; !session.is_finished() && now < Instant() + 1min; now += 10ms) {
        while (const auto datagram = sender.next_frame() < 30 ? testing::poll(sender, now) : std::nullopt) {
            session.receive(parse_datagram(datagram->bytes), now);
        }
        session.advance(now);
        session.play(now);
    }
    EXPECT_TRUE(session.is_finished());
    EXPECT_EQ(session.position(), 30 * frame_samples);

    ClientSession unheard(sdp::Description(), {}, Instant());
    unheard.advance(Instant() + 30s);
    EXPECT_EQ(unheard.failure(), "no audio came in 30 s");
}

TEST(SdpSession, GoesOnWithASenderThatStartsAgainUnderAnotherSsrc) {
    const Track track = tone(8s);
    ClientSession session(testing::description_of(track), {}, Instant());
    Sender first(source_of(track), rtp::random_origin(1), Instant());
    Sender second(source_of(track), rtp::random_origin(2), Instant() + 2500ms);
    for (Instant now; !session.is_finished() && now < Instant() + 1min; now += 10ms) {
        while (const auto datagram = testing::poll(first.next_frame() < 50 ? first : second, now)) {
            session.receive(parse_datagram(datagram->bytes), now);
        }
        session.advance(now);
        session.play(now);
    }
    EXPECT_EQ(session.stats().received_frames(), 50 + track.facts.frames());
}

/// Measures the pops and the gaps of a card that plays `tone`.
struct PopMeter {
    void attach(VirtualListener& listener) {
        listener.hear = [this](std::span<const float> block) {
            for (const float value : block) {
                largest_step = std::max(largest_step, std::abs(value - last));
                silent += value == 0 && last == 0 ? 1 : 0;
                last = value;
            }
        };
    }

    float last = 0;
    float largest_step = 0;
    SampleIndex silent = 0;
};

/// The tone itself moves by up to 0.015 a sample.
constexpr float no_pop = 0.05F;

TEST(Playback, ThereIsNoPopAtAnOutageAPauseASeekOrARestart) {
    const Track track = tone(30s);
    VirtualListener listener(track, {}, {.loss = {parse_loss_model("outage:600:3000"), 1}}, CardSettings{});
    PopMeter meter;
    meter.attach(listener);
    listener.run(4s);
    listener.client().set_paused(true);
    listener.run(1s);
    listener.client().set_paused(false);
    listener.run(1s);
    listener.client().seek(500'000);
    listener.run(1s);
    listener.network().kill_server(listener.now());
    listener.start_server(track);
    listener.run(3s);
    EXPECT_GT(listener.client().position(), 600'000);
    EXPECT_LT(meter.largest_step, no_pop);
}

TEST(Playback, ACardMayAskForMoreThanTheNetworkBufferHolds) {
    VirtualListener listener(tone(60s), {.receiver = {.buffer = 100ms}}, {},
                             CardSettings{.least_block = 24'000, .most_block = 24'000});
    PopMeter meter;
    listener.run(2s);
    meter.attach(listener);
    listener.run(20s);
    EXPECT_EQ(meter.silent, 0);
    EXPECT_EQ(listener.client().stats().lost_frames(), 0);
}

TEST(Playback, Clocks2000PpmApartAreFollowedAndJitterIsNotTakenForDrift) {
    for (const double drift : {-0.002, 0.0, 0.002}) {
        VirtualListener listener(tone(100s), {}, {}, CardSettings{.drift = drift, .lateness = 2ms});
        Random random(1);
        listener.network().settings().extra_delay = [&](Instant::duration) { return random.below(80) * 1ms; };
        PopMeter meter;
        listener.run(1s);
        meter.attach(listener);
        listener.run(90s);
        EXPECT_EQ(meter.silent, 0);
        EXPECT_EQ(listener.client().stats().concealed_frames(), 0);
        EXPECT_NEAR(listener.playout().card_drift(), drift, 60e-6);
        EXPECT_NEAR(listener.playout().speed(), 1, 300e-6);
        EXPECT_LT(abs(listener.client().excess_delay()), 20ms);
    }
}

TEST(Playback, AMetronomeKeepsItsTempoWhileTheBufferShrinksAfterAStall) {
    std::vector<float> click(sample_rate);
    std::ranges::copy(testing::sine(480, 1000), click.begin() + 5000);
    VirtualListener listener(looped(click, 300s), {.receiver = {.method = Method::silence}}, {},
                             CardSettings{.drift = 0.001});
    listener.run(60s);
    const Instant release = listener.now() + 300ms;
    listener.network().settings().extra_delay = [&](Instant::duration) {
        return std::max<Instant::duration>(release - listener.now(), {});
    };
    listener.run(2s);

    std::vector<SampleIndex> beats;
    SampleIndex time = 0;
    listener.hear = [&](std::span<const float> block) {
        for (const float value : block) {
            if (++time; value > 0.25F && (beats.empty() || time > beats.back() + sample_rate / 2)) {
                beats.push_back(time);
            }
        }
    };
    listener.run(220s);
    std::vector<double> speeds;
    std::transform(
        beats.begin() + 2, beats.end(), beats.begin() + 1, std::back_inserter(speeds),
        [](SampleIndex beat, SampleIndex before) { return 1.001 * sample_rate / static_cast<double>(beat - before); });
    EXPECT_THAT(speeds, ::testing::Each(::testing::DoubleNear(1, 0.00205)));
    EXPECT_GT(std::ranges::max(speeds), 1.001);
    EXPECT_NEAR(speeds.back(), 1, 50e-6);
    EXPECT_LT(abs(listener.client().excess_delay()), 15ms);
}

std::size_t heap_bytes() {
    if (__sanitizer_get_current_allocated_bytes != nullptr) {
        return __sanitizer_get_current_allocated_bytes();
    }
    const auto heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

/// So that even a short run sees the sequence number wrap.
std::uint64_t seed_near_wrap() {
    std::uint64_t seed = 0;
    while (rtp::random_origin(seed).sequence.value < 62'000) {
        ++seed;
    }
    return seed;
}

/// scripts/soak makes it last for hours.
TEST(Soak, WithLossJitterAndDriftMemoryStaysFlatAndTheDelayOnTarget) {
    const char* hours = std::getenv("GHOSTNOTE_SOAK_HOURS");
    const auto minutes = std::lround(60 * parse_real(hours != nullptr ? hours : "0.05").value_or(0));
    ASSERT_GE(minutes, 2) << "GHOSTNOTE_SOAK_HOURS is too small, or not a number";
    VirtualListener listener(looped(testing::sine(sample_rate, 221), minutes * 61s + 1min, min_bitrate), {},
                             {.loss = {parse_loss_model("burst:2:2"), 1},
                              .uplink_loss = random_loss("2", 2),
                              .server_drift = -100e-6,
                              .origin_seed = seed_near_wrap()},
                             CardSettings{.drift = 0.002, .least_block = 256, .most_block = 2048, .lateness = 2ms});
    Random random(1);
    listener.network().settings().extra_delay = [&](Instant::duration) { return random.below(40'000) * 1us; };
    PopMeter meter;
    meter.attach(listener);
    listener.run(1min);
    meter.silent = 0;

    const std::size_t first_heap = heap_bytes();
    std::size_t most_heap = 0;
    Seconds worst_excess{};
    for (auto second = 60; second < 60 * minutes; ++second) {
        listener.run(1s);
        most_heap = std::max(most_heap, heap_bytes());
        worst_excess = std::max<Seconds>(worst_excess, abs(listener.client().excess_delay()));
    }
    const Stats stats = listener.client().stats();
    fmt::print(
        "{} minutes; {}\nheap {} bytes, at most {}; delay within {:.1f} ms of its target; {} samples of gap; card "
        "drift {:.0f} ppm\n",
        minutes, summarise(stats), first_heap, most_heap, 1000 * worst_excess.count(), meter.silent,
        1e6 * listener.playout().card_drift());
    EXPECT_EQ(listener.failure() + listener.notices, "");
    EXPECT_GT(stats.total_frames(), (60 * minutes - 1) * frames_per_second * 0.999);
    EXPECT_LT(most_heap, first_heap + 32 * 1024);
    EXPECT_LT(worst_excess, 40ms);
    EXPECT_LT(stats.concealed_frames(), stats.total_frames() / 500);
    EXPECT_LT(meter.silent, minutes * sample_rate / 100);
}

}  // namespace
}  // namespace ghostnote
