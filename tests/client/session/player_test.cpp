// Whole sessions in virtual time.
#include <algorithm>
#include <cmath>
#include <cstdlib>

#include <gmock/gmock.h>
#include <malloc.h>

#include "client/session/bare_player.hpp"
#include "common/base/scan.hpp"
#include "tests/client/session/world.hpp"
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
using testing::plain_decode;
using testing::World;

/// One second of mono sound, over and over: quick to make at any length.
Track looped(const std::vector<float>& second, Seconds length, int bitrate = 32'000) {
    Audio thrice;
    for (int turn = 0; turn < 3; ++turn) {
        thrice.interleaved.insert(thrice.interleaved.end(), second.begin(), second.end());
    }
    const Track loop = testing::track_of(thrice, {.bitrate = bitrate, .plain = true});
    Track track{.facts = loop.facts};
    track.facts.samples = static_cast<SampleIndex>(length.count() * sample_rate);
    track.header = {write_facts(track.facts)};
    for (FrameIndex frame = 0; frame < track.facts.frames(); ++frame) {
        track.packets.push_back(
            loop.packets[frame < frames_per_second ? frame : frames_per_second + frame % frames_per_second]);
    }
    return track;
}

/// No two frames of a second are alike, so sound that is out of place shows.
Track tone(Seconds length) {
    return looped(testing::sine(sample_rate, 221), length);
}

void expect_exact(const World& world, const Track& track) {
    EXPECT_EQ(world.failure, "");
    EXPECT_EQ(world.sound.size(), track.facts.samples);
    EXPECT_TRUE(world.sound == plain_decode(track));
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

TEST(Sessions, RetransmissionIsAskedForByRecoverAndGoesThroughTheUplinkLoss) {
    const auto retransmitted = [](Recovery recovery, const std::string& uplink) {
        World world(tone(4s), {.receiver = {.method = Method::silence, .recovery = recovery},
                               .loss = random_loss("10"),
                               .uplink_loss = random_loss(uplink, 2)});
        world.run();
        return world.player->stats().retransmitted;
    };
    EXPECT_GT(retransmitted(Recovery::automatic, "20"), 10);
    EXPECT_EQ(retransmitted(Recovery::automatic, "100"), 0);
    EXPECT_EQ(retransmitted(Recovery::fec, "0"), 0);
}

TEST(Sessions, ANatThatChangesThePortAtTheStartAndAgainLaterCostsNothing) {
    const Track track = tone(4s);
    World world(track, {});
    world.nat_shift = 100;
    world.run(2s);
    EXPECT_EQ(world.player->stats().lost_frames(), 0);
    world.nat_shift = 200;
    world.run();
    expect_exact(world, track);
    EXPECT_GT(world.player->stats().retransmitted, 0);
    EXPECT_EQ(world.news, "");
}

TEST(Sessions, PacketsThatOvertakeTheAnswerToPlayAreKept) {
    const Track track = tone(1s);
    World world(track, {.receiver = {.recovery = Recovery::none}});
    world.extra_udp_delay = [] { return -10ms; };
    world.run();
    expect_exact(world, track);
}

TEST(Sessions, WithNoUdpFromTheStartOrFromMidTrackTheConnectionCarriesAllTheAudio) {
    const Track track = tone(4s);
    for (const auto blocked_at : {0s, 2s}) {
        World world(track, {});
        world.run(blocked_at);
        world.udp_passes = false;
        world.run();
        expect_exact(world, track);
        EXPECT_THAT(world.news, HasSubstr("no UDP came in 2 s"));
    }
}

TEST(Sessions, TotalLossByAModelIsAFirewallUnlessRecoveryIsOff) {
    const Track track = tone(1s);
    World recovering(track, {.loss = random_loss("100")});
    recovering.run();
    expect_exact(recovering, track);

    World concealing(track, {.receiver = {.recovery = Recovery::none}, .loss = random_loss("100")});
    concealing.run();
    EXPECT_EQ(concealing.player->stats().lost_frames(), track.facts.frames());
}

TEST(Sessions, ALongPauseKeepsTheSessionAndLosesNothing) {
    const Track track = tone(3s);
    for (const bool interleaved : {false, true}) {
        World world(track, {.receiver = {.recovery = Recovery::none}, .interleaved = interleaved});
        world.run(1s);
        world.player->pause();
        const std::size_t heard = world.sound.size();
        world.run(5min);
        world.nat_shift = 100;  // It has forgotten the idle ports.
        EXPECT_EQ(world.sound.size(), heard);
        world.player->resume();
        world.run();
        expect_exact(world, track);
        EXPECT_EQ(world.attempts.size(), 1U);
    }
}

TEST(Sessions, AStartInMidTrackIsExactToTheSampleEvenAfterFallingBack) {
    const Track track = tone(3s);
    for (const bool udp_passes : {true, false}) {
        World world(track, {.start = 100'001});
        world.udp_passes = udp_passes;
        world.run();
        ASSERT_EQ(world.sound.size(), track.facts.samples - 100'001);
        expect_tail(world.sound, track);
    }
}

TEST(Sessions, AfterAnyFlurryOfCommandsAndFaultsTheLastSeekHolds) {
    const Track track = tone(20s);
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        Random random(seed);
        World world(track, {.receiver = {.method = Method::silence}, .interleaved = seed % 4 == 0});
        world.extra_udp_delay = [&] { return random.below(40) * 1ms; };
        const std::array<std::function<void()>, 4> acts{
            [&] { world.player->pause(); }, [&] { world.player->resume(); },
            [&] { world.player->seek(static_cast<SampleIndex>(random.below(500'000)) - 50'000); },
            [&] { world.cut_connection(); }};
        world.run(200ms);
        for (int turn = 0; turn < 12; ++turn) {
            acts[random.below(acts.size())]();
            world.run(random.below(150) * 1ms);
        }
        world.player->seek(track.facts.samples - 30'000);
        world.player->resume();
        world.sound.clear();
        world.run();
        ASSERT_EQ(world.sound.size(), 30'000U) << "seed " << seed << ": " << world.failure;
        expect_tail(world.sound, track);
    }
}

TEST(Sessions, AfterAGoodbyeACrashOrASilentBreakTheSoundGoesOnToTheSample) {
    const Track track = tone(4s);
    for (const auto fault : {&World::stop_server, &World::kill_server, &World::cut_connection}) {
        World world(track, {});
        world.run(2s);
        (world.*fault)();
        world.run(2500ms);
        world.start_server(track);
        world.run();
        expect_exact(world, track);
        EXPECT_THAT(world.news, ::testing::MatchesRegex("[^\n]*reconnecting for up to 30 s\nreconnected[^\n]*\n"));
    }
}

TEST(Sessions, ARestartDuringAPauseIsNoFailure) {
    const Track track = tone(2s);
    World world(track, {});
    world.run(1s);
    world.player->pause();
    world.kill_server();
    world.run(5min);
    world.start_server(track);
    world.player->resume();
    world.run();
    expect_exact(world, track);
}

TEST(Sessions, ItBacksOffAndGivesUpAfterTheStatedTime) {
    World world(tone(4s), {});
    world.run(2s);
    world.kill_server();
    const Instant killed = world.now();
    world.run();
    EXPECT_EQ(world.failure, "the server went away, and was not back in 30 s (cannot connect: refused)");
    EXPECT_NEAR(Seconds(world.now() - killed).count(), 30, 0.1);
    EXPECT_LT(world.attempts[1] - killed, 200ms);
    EXPECT_GT(world.attempts.back() - world.attempts.end()[-2], 1s);
    EXPECT_GT(world.sound.size(), 1.85 * sample_rate);
}

TEST(Sessions, OtherAudioOfTheSameNameAndLengthIsNotSplicedOn) {
    World world(tone(4s), {});
    world.run(2s);
    world.kill_server();
    world.start_server(looped(testing::sine(sample_rate, 330), 4s));
    world.run();
    EXPECT_THAT(world.failure, HasSubstr("other audio"));
}

TEST(BareStream, EndsWhenItsSenderFallsSilentAndFailsIfThereIsNone) {
    const Track track = tone(1s);
    BarePlayer player(describe_stream(track), {}, Instant());
    Sender sender(track, rtp::random_origin(1), Instant() + 10s);
    for (Instant now; !player.finished() && now < Instant() + 1min; now += 10ms) {
        while (const auto datagram = sender.next_frame() < 30 ? sender.poll(now) : std::nullopt) {
            player.receive(datagram->bytes, now);
        }
        player.advance(now);
        player.play(now);
    }
    EXPECT_TRUE(player.finished());
    EXPECT_EQ(player.position(), 30 * frame_samples);
    EXPECT_THAT([] { BarePlayer({}, {}, Instant()).advance(Instant() + 30s); },
                ::testing::ThrowsMessage<Error>("no audio came in 30 s"));
}

/// Listens to a card that plays `tone`.
struct MaskingModel {
    void attach(World& world) {
        world.listener = [this](std::span<const float> block) {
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
    World world(track, {.loss = {parse_loss_model("outage:600:3000"), 1}}, CardSettings{});
    MaskingModel ear;
    ear.attach(world);
    world.run(4s);
    world.player->pause();
    world.run(1s);
    world.player->resume();
    world.run(1s);
    world.player->seek(500'000);
    world.run(1s);
    world.kill_server();
    world.start_server(track);
    world.run(3s);
    EXPECT_GT(world.player->position(), 600'000);
    EXPECT_LT(ear.largest_step, no_pop);
}

TEST(Playback, ACardThatPlayedOnIntoASilenceGoesBackToWhereTheMusicStopped) {
    World world(tone(30s), {}, CardSettings{});
    world.run(2s);
    world.cut_connection();
    world.run(4s);
    EXPECT_NEAR(static_cast<double>(world.player->position()) / sample_rate, 2.5, 0.3);
}

TEST(Playback, ACardMayAskForMoreThanTheNetworkBufferHolds) {
    World world(tone(60s), {.receiver = {.buffer = 100ms}}, CardSettings{.least_block = 24'000, .most_block = 24'000});
    MaskingModel ear;
    world.run(2s);
    ear.attach(world);
    world.run(20s);
    EXPECT_EQ(ear.silent, 0);
    EXPECT_EQ(world.player->stats().lost_frames(), 0);
}

TEST(Playback, Clocks2000PpmApartAreFollowedAndJitterIsNotTakenForDrift) {
    for (const double drift : {-0.002, 0.0, 0.002}) {
        World world(tone(100s), {}, CardSettings{.drift = drift, .lateness = 2ms});
        Random random(1);
        world.extra_udp_delay = [&] { return random.below(80) * 1ms; };
        MaskingModel ear;
        world.run(1s);
        ear.attach(world);
        world.run(90s);
        EXPECT_EQ(ear.silent, 0);
        EXPECT_EQ(world.player->stats().concealed_frames(), 0);
        EXPECT_NEAR(world.playout->card_drift(), drift, 60e-6);
        EXPECT_NEAR(world.playout->speed(), 1, 300e-6);
        EXPECT_LT(abs(world.player->surplus()), 20ms);
    }
}

TEST(Playback, AMetronomeKeepsItsTempoWhileTheBufferShrinksAfterAStall) {
    std::vector<float> click(sample_rate);
    std::ranges::copy(testing::sine(480, 1000), click.begin() + 5000);
    World world(looped(click, 300s), {.receiver = {.method = Method::silence}}, CardSettings{.drift = 0.001});
    world.run(60s);
    const Instant release = world.now() + 300ms;
    world.extra_udp_delay = [&] { return std::max<Instant::duration>(release - world.now(), {}); };
    world.run(2s);

    std::vector<SampleIndex> beats;
    SampleIndex time = 0;
    world.listener = [&](std::span<const float> block) {
        for (const float value : block) {
            if (++time; value > 0.25F && (beats.empty() || time > beats.back() + sample_rate / 2)) {
                beats.push_back(time);
            }
        }
    };
    world.run(220s);
    std::vector<double> speeds;
    std::transform(
        beats.begin() + 2, beats.end(), beats.begin() + 1, std::back_inserter(speeds),
        [](SampleIndex beat, SampleIndex before) { return 1.001 * sample_rate / static_cast<double>(beat - before); });
    EXPECT_THAT(speeds, ::testing::Each(::testing::DoubleNear(1, 0.00205)));
    EXPECT_GT(std::ranges::max(speeds), 1.001);
    EXPECT_NEAR(speeds.back(), 1, 50e-6);
    EXPECT_LT(abs(world.player->surplus()), 15ms);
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
    World world(looped(testing::sine(sample_rate, 221), minutes * 61s + 1min, min_bitrate),
                {.loss = {parse_loss_model("burst:2:2"), 1}, .uplink_loss = random_loss("2", 2)},
                CardSettings{.drift = 0.002, .least_block = 256, .most_block = 2048, .lateness = 2ms},
                seed_near_wrap());
    Random random(1);
    world.extra_udp_delay = [&] { return random.below(40'000) * 1us; };
    world.server_drift = -100e-6;
    MaskingModel ear;
    ear.attach(world);
    world.run(1min);
    ear.silent = 0;

    const std::size_t first_heap = heap_bytes();
    std::size_t most_heap = 0;
    Seconds worst_surplus{};
    for (auto second = 60; second < 60 * minutes; ++second) {
        world.run(1s);
        most_heap = std::max(most_heap, heap_bytes());
        worst_surplus = std::max<Seconds>(worst_surplus, abs(world.player->surplus()));
    }
    const Stats stats = world.player->stats();
    fmt::print(
        "{} minutes; {}\nheap {} bytes, at most {}; delay within {:.1f} ms of its target; {} samples of gap; card "
        "drift {:.0f} ppm\n",
        minutes, summarise(stats), first_heap, most_heap, 1000 * worst_surplus.count(), ear.silent,
        1e6 * world.playout->card_drift());
    EXPECT_EQ(world.failure + world.news, "");
    EXPECT_GT(stats.total_frames(), (60 * minutes - 1) * frames_per_second * 0.999);
    EXPECT_LT(most_heap, first_heap + 32 * 1024);
    EXPECT_LT(worst_surplus, 40ms);
    EXPECT_LT(stats.concealed_frames(), stats.total_frames() / 500);
    EXPECT_LT(ear.silent, minutes * sample_rate / 100);
}

}  // namespace
}  // namespace ghostnote
