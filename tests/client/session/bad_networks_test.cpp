// Whole sessions in virtual time, through slow links, outages and long paths.
#include <algorithm>

#include <gmock/gmock.h>

#include "tests/client/session/looped_tracks.hpp"
#include "tests/client/session/virtual_listener.hpp"
#include "tests/support/runs.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;

constexpr ReceiverSettings with_reserve{.method = Method::opus, .reserve = default_reserve};
constexpr ReceiverSettings without_reserve{.method = Method::opus};

/// Listens through a sound card that takes 40 ms at a time, and notes what a person would notice.
class Phone : public VirtualListener {
public:
    Phone(const Track& track, const ClientSettings& settings, NetworkSettings network_settings = {})
        : VirtualListener(track, settings, std::move(network_settings),
                          CardSettings{.least_block = 1920, .most_block = 1920, .channels = track.facts.channels}) {
        hear = [this](std::span<const float>) {
            const SampleIndex music = playout().ring().taken() - std::exchange(taken_, playout().ring().taken());
            silence += first_sound ? rtp::Samples(1920 - music) : Seconds();
            first_sound = first_sound || music == 0 ? first_sound : now() - Instant();
            ran_backwards |= client().position() < std::exchange(position_, client().position());
        };
    }

    /// Nothing passes either way, and no connection can be made.
    void run_through_outage(const Track& track, Instant::duration time) {
        network().settings().firewall = true;
        run(std::min<Instant::duration>(time, 2900ms));
        if (time > 2900ms) {
            network().kill_server(now());
            network().cut_connection();
            run(time - 2900ms);
            start_server(track);
        }
        network().settings().firewall = false;
    }

    [[nodiscard]] double unconcealed() {
        const Stats stats = client().stats();
        return static_cast<double>(stats.frames(Source::packet)) / static_cast<double>(stats.total_frames());
    }

    [[nodiscard]] double overflow() {
        const LinkCounts& link = network().link_counts();
        return static_cast<double>(link.overflowed) / static_cast<double>(link.offered);
    }

    std::optional<Seconds> first_sound;
    Seconds silence{};
    bool ran_backwards = false;

private:
    SampleIndex taken_ = 0;
    SampleIndex position_ = 0;
};

NetworkSettings link_of(double kbps, std::chrono::milliseconds queue = 100ms) {
    return {.link = LinkSettings{1000 * kbps, queue}};
}

TEST(Reserve, SoundStartsAtOnceAndAFullReserveIsToppedUpInBursts) {
    for (const bool interleaved : {false, true}) {
        std::vector<Instant::duration> datagrams;
        Phone phone(tone(200s), {with_reserve, 0, interleaved},
                    {.tap = [&](const TappedDatagram& datagram) { datagrams.push_back(datagram.time); }});
        phone.run(6s);
        EXPECT_LT(phone.first_sound, 0.35s);
        EXPECT_GT(phone.client().held(), 50s);
        for (int second = 0; second < 50; ++second) {
            phone.run(1s);
            ASSERT_THAT(phone.client().held(), ::testing::AllOf(::testing::Gt(44s), ::testing::Le(60s)));
        }
        int long_pauses = 0;
        for (std::size_t i = 1; i < datagrams.size(); ++i) {
            long_pauses += datagrams[i] - datagrams[i - 1] > 10s ? 1 : 0;
        }
        EXPECT_EQ(long_pauses, interleaved ? 0 : 3);
        EXPECT_EQ(phone.silence, 0s);
        EXPECT_EQ(phone.client().stats().lost_frames(), 0);
    }
}

TEST(Reserve, IsNotKeptWithAFixedBufferOrWithoutAskingAgain) {
    for (const ReceiverSettings& receiver : {ReceiverSettings{.buffer = 200ms, .method = Method::opus, .reserve = 60s},
                                             {.method = Method::opus, .recovery = Recovery::fec, .reserve = 60s},
                                             without_reserve}) {
        Phone phone(tone(20s), {receiver});
        phone.run(5s);
        EXPECT_LT(phone.client().held(), 300ms);
    }
}

TEST(Reserve, AnOutageIsNotHeardEvenIfItOutlastsTheTimeForReconnecting) {
    const Track track = tone(150s);
    for (const auto outage : {2700ms, 10'000ms, 42'000ms}) {
        Phone phone(track, {with_reserve});
        phone.run(14s);
        phone.run_through_outage(track, outage);
        phone.run(70s - outage);
        EXPECT_EQ(phone.failure(), "");
        EXPECT_EQ(phone.silence, 0s);
        EXPECT_EQ(phone.unconcealed(), 1);
        EXPECT_FALSE(phone.ran_backwards);
        EXPECT_GT(phone.client().held(), 40s);
    }
}

TEST(Reserve, WhenItRunsDryTheSoundStopsAndGoesOnFromThere) {
    const Track track = tone(40s);
    for (const auto outage : {2700ms, 6000ms}) {
        Phone phone(track, {{.method = Method::opus, .reserve = 1s}});
        phone.run(5s);
        phone.run_through_outage(track, outage);
        phone.run(10s);
        const Stats stats = phone.client().stats();
        EXPECT_LE(stats.concealed_frames(), Reserve::max_dry_frames);
        EXPECT_NEAR(Seconds(stats.stalled).count(), phone.silence.count(), 0.2);
        EXPECT_GT(phone.silence, 1s);
        EXPECT_LT(phone.silence, outage + 1s);
        EXPECT_FALSE(phone.ran_backwards);
    }
}

TEST(Reserve, ASeekInsideItAPauseAndAResumeNeedNoNetwork) {
    const Track track = tone(50s);
    const std::vector<float> whole = plain_decode(track);
    VirtualListener listener(track, {with_reserve});
    listener.run(8s);
    listener.network().kill_server(listener.now());
    for (const SampleIndex position : {40 * sample_rate, 1'234, 48 * sample_rate + 77}) {
        listener.client().set_paused(true);
        listener.run(1s);
        listener.client().seek(position);
        listener.client().set_paused(false);
        listener.sound.clear();
        listener.run(1ms);
        ASSERT_GT(listener.sound.size(), sample_rate / 10);
        EXPECT_GT(snr_db(std::span(whole).subspan(position, listener.sound.size()), listener.sound), 20);
    }
    listener.run();
    EXPECT_TRUE(listener.client().is_finished());
    EXPECT_EQ(listener.notices, "");
}

TEST(Reserve, DatagramsThatOutliveTheirConnectionCompleteATrack) {
    const Track track = tone(2s);
    for (auto when = 400ms; when < 900ms; when += 20ms) {
        std::vector<Bytes> datagrams;
        VirtualListener listener(track, {{.reserve = 60s, .is_recording = true}}, {.round_trip = 100ms});
        listener.run(when);
        for (Instant now = listener.now(); now < listener.now() + 100ms; now += 1ms) {
            while (const auto arrival = listener.network().receive(now)) {
                datagrams.push_back(arrival->bytes);
            }
        }
        listener.client().network_changed(listener.now());
        listener.run(1ms);
        for (const Bytes& datagram : datagrams) {
            listener.client().receive(parse_datagram(datagram), listener.now());
        }
        listener.run(1min);
        ASSERT_TRUE(listener.client().is_finished()) << when.count();
    }
}

TEST(Reserve, ASeekInsideOrBeyondItStartsAtOnce) {
    for (const auto& [seconds, longest_gap] : {std::pair{30, 0.05s}, {200, 0.25s}}) {
        Phone phone(tone(300s), {with_reserve});
        phone.run(5s);
        phone.client().seek(seconds * sample_rate);
        phone.playout().discard();
        phone.run(5s);
        EXPECT_LT(phone.silence, longest_gap);
        EXPECT_GT(phone.client().held(), 50s);
        EXPECT_NEAR(static_cast<double>(phone.client().position()) / sample_rate, seconds + 5, 0.4);
    }
}

TEST(Reserve, AfterAnyFlurryOfCommandsAndFaultsTheRestIsWhole) {
    const Track track = tone(30s);
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        Random random(seed);
        VirtualListener listener(
            track, {{.method = Method::silence, .reserve = 4s, .is_recording = true}, 0, seed % 5 == 0},
            {.loss = pattern("burst:10:3", seed), .uplink_loss = pattern("random:10", ~seed), .jitter = 20ms});
        const std::array<std::function<void()>, 5> acts{
            [&] { listener.client().set_paused(true); }, [&] { listener.client().set_paused(false); },
            [&] { listener.client().seek(static_cast<SampleIndex>(random.below(300'000))); },
            [&] { listener.network().cut_connection(); }, [&] { listener.client().network_changed(listener.now()); }};
        listener.run(1s);
        for (int turn = 0; turn < 12; ++turn) {
            acts[random.below(acts.size())]();
            listener.run(random.below(600) * 1ms);
        }
        listener.client().seek(25 * sample_rate);
        listener.client().set_paused(false);
        listener.sound.clear();
        const std::int64_t silent = listener.client().stats().frames(Source::silence);
        listener.run();
        ASSERT_EQ(listener.sound.size(), 5U * sample_rate) << "seed " << seed << ": " << listener.failure();
        EXPECT_EQ(listener.client().stats().frames(Source::silence), silent) << "seed " << seed;
    }
}

TEST(Reserve, AListenerWhoseReportsAreBlockedIsStillSentItsMusicOnTime) {
    Phone phone(tone(30s), {with_reserve}, {.uplink_loss = pattern("random:100")});
    phone.run(20s);
    EXPECT_EQ(phone.silence, 0s);
    EXPECT_EQ(phone.unconcealed(), 1);
}

TEST(Reserve, ALossThatNeverEndsIsHeardAndDoesNotHangASimulation) {
    std::vector<bool> lost(100'000, true);
    for (const std::size_t clean_entries : {0, 10}) {
        std::fill_n(lost.begin(), clean_entries, false);
        const Played run = play(tone(10s), {with_reserve, {.loss = {TraceLoss{lost}, 1}}});
        EXPECT_EQ(run.sound.size(), 10U * sample_rate);
        EXPECT_GT(run.stats.concealed_frames(), 400);
    }
}

TEST(Congestion, ASlowLinkGetsALowerRateAndLittleOverflowsIt) {
    const Track track = looped_music(70s);
    for (const auto& [kbps, queue, least_unconcealed] :
         {std::tuple{80, 100ms, 0.98}, {120, 100ms, 0.995}, {80, 1000ms, 0.98}, {50, 100ms, 0.98}}) {
        SCOPED_TRACE(kbps);
        Phone phone(track, {with_reserve}, link_of(kbps, queue));
        phone.run(25s);
        EXPECT_EQ(phone.silence, 0s);
        EXPECT_GE(phone.unconcealed(), least_unconcealed);
        EXPECT_LT(phone.overflow(), 0.1);
        EXPECT_GT(phone.client().bitrate(), 350 * kbps) << "it should not step further down than it must";
        EXPECT_EQ(phone.client().stats().bad_parts, 0);
    }
}

TEST(Congestion, TheRateStepsDownAndUpAgainWithTheLink) {
    Phone phone(looped_music(120s), {{.method = Method::opus, .reserve = 4s}}, link_of(500));
    phone.run(5s);
    EXPECT_EQ(phone.client().stats().lower_rate, 0);
    phone.network().settings().link = LinkSettings{70'000};
    phone.run(15s);
    EXPECT_LT(phone.client().bitrate(), 55'000);
    phone.network().settings().link = LinkSettings{500'000};
    phone.run(15s);
    EXPECT_GT(phone.client().bitrate(), 85'000);
    EXPECT_EQ(phone.silence, 0s);
    EXPECT_EQ(phone.unconcealed(), 1);
}

TEST(Congestion, RandomLossJitterAndALongPathAreNotTakenForAFullQueue) {
    const Track track = looped_music(100s);
    for (std::uint64_t seed = 1; seed <= 2; ++seed) {
        for (const NetworkSettings& network :
             {NetworkSettings{300ms, pattern("random:10", seed), pattern("random:10", ~seed)},
              NetworkSettings{30ms, pattern("random:30", seed), pattern("random:20", ~seed)},
              NetworkSettings{60ms, pattern("burst:10:4", seed), {}, 100ms, seed}}) {
            SCOPED_TRACE(network.round_trip.count());
            Phone phone(track, {with_reserve}, network);
            phone.run(4s);
            const std::int64_t at_start = phone.client().stats().concealed_frames();
            EXPECT_LE(at_start, 10) << "which is 0.5% of 40 s";
            phone.run(21s);
            EXPECT_EQ(phone.silence, 0s);
            EXPECT_EQ(phone.client().stats().concealed_frames(), at_start);
            EXPECT_EQ(phone.client().stats().lower_rate, 0);
            EXPECT_GT(phone.client().held(), 30s);
        }
    }
}

TEST(Congestion, WithNoReserveRepeatsDoNotFeedIt) {
    const Track track = looped_music(30s);
    const auto listen = [&](const ReceiverSettings& receiver) {
        Phone phone(track, {receiver}, link_of(90));
        phone.run(20s);
        return std::pair(phone.unconcealed(), static_cast<double>(phone.network().link_counts().offered));
    };
    const auto [unasked, unasked_bytes] = listen({.method = Method::opus, .recovery = Recovery::none});
    const auto [fixed, fixed_bytes] = listen({.buffer = 200ms, .method = Method::opus});
    EXPECT_LT(fixed_bytes, 1.05 * unasked_bytes);
    EXPECT_GT(fixed, unasked - 0.02);
    EXPECT_GT(listen(without_reserve).first, 0.96) << "it may step down";
}

TEST(Congestion, NothingIsSentToAPathThatHasGoneDead) {
    std::vector<bool> unheard(100'000, true);
    std::fill_n(unheard.begin(), frames_per_second, false);
    Instant::duration last{};
    VirtualListener listener(tone(200s), {with_reserve},
                             {.uplink_loss = {TraceLoss{unheard}, 1}, .tap = [&](const TappedDatagram& datagram) {
                                  last = datagram.from_client ? last : datagram.time;
                              }});
    listener.run(4s);
    EXPECT_LT(last, 1500ms);
}

TEST(Outages, ARecordingIsWholeWhetherOrNotTheOutageEndsItsConnection) {
    const Track track = tone(12s);
    for (const auto reserve : {0s, 1s}) {
        for (const auto outage : {500ms, 2700ms, 3300ms}) {
            VirtualListener listener(track, {{.reserve = reserve, .is_recording = true}});
            listener.run(4s);
            listener.network().settings().firewall = true;
            listener.run(outage);
            listener.network().settings().firewall = false;
            listener.run();
            EXPECT_TRUE(listener.sound == plain_decode(track)) << reserve.count() << " s, " << outage.count() << " ms";
        }
    }
}

TEST(Outages, AReconnectionKeepsWhatALongBufferHolds) {
    const Track track = tone(40s);
    Phone phone(track, {{.buffer = 8s, .method = Method::opus}});
    phone.run(12s);
    phone.run_through_outage(track, 4s);
    phone.run(15s);
    EXPECT_THAT(phone.notices, HasSubstr("reconnected"));
    EXPECT_EQ(phone.silence, 0s);
    EXPECT_EQ(phone.unconcealed(), 1);
}

TEST(Outages, WithNoReserveThePositionNeverRunsBackwards) {
    const Track track = tone(30s);
    Phone phone(track, {without_reserve});
    phone.run(2s);
    phone.run_through_outage(track, 3200ms);
    phone.run(3s);
    EXPECT_THAT(phone.notices, HasSubstr("reconnected"));
    EXPECT_FALSE(phone.ran_backwards);
}

TEST(Outages, AServerThatStallsIsHeardOnceEachTimeUntilTheBufferHasGrown) {
    Phone phone(tone(60s), {without_reserve});
    Seconds harm{};
    for (const auto most_harm : {2s, 2s, 0s}) {
        phone.run(4s);
        phone.network().settings().extra_delay = [&phone, end = phone.now() + 2s](Instant::duration) {
            return std::max<Instant::duration>(end - phone.now(), {});
        };
        phone.run(4s);
        const Seconds so_far = phone.silence + phone.client().stats().concealed_frames() * frame_duration;
        EXPECT_LE(so_far - std::exchange(harm, so_far), most_harm + 0.1s);
    }
}

TEST(Outages, OnALongPathTheBufferGrowsUntilAskingAgainWorks) {
    for (const auto round_trip : {200ms, 500ms}) {
        Phone phone(tone(40s), {without_reserve}, {round_trip, pattern("random:10"), pattern("random:10", 2)});
        phone.run(30s);
        EXPECT_GT(phone.unconcealed(), 0.995);
        EXPECT_EQ(phone.silence, 0s);
    }
}

TEST(Outages, AChangeOfNetworkReconnectsAtOnceAndTriesUdpAgain) {
    int datagrams = 0;
    Phone phone(tone(200s), {with_reserve}, {.firewall = true, .tap = [&](const TappedDatagram& datagram) {
                                                 datagrams += datagram.from_client ? 0 : 1;
                                             }});
    phone.run(4s);
    phone.network().settings().firewall = false;
    phone.network().cut_connection();
    const Instant changed = phone.now();
    phone.client().network_changed(changed);
    phone.run(20s);
    EXPECT_EQ(phone.network().attempts().back(), changed);
    EXPECT_GT(datagrams, 500);
    EXPECT_EQ(phone.silence, 0s);
}

TEST(Outages, ASlowServerIsTriedAgainAtTheStartAndOneThatRefusesIsNot) {
    for (const int ignored : {2, 3}) {
        VirtualListener listener(tone(1s), {});
        for (int attempt = 0; attempt < ignored; ++attempt) {
            listener.run(attempt == 0 ? 20ms : 40ms);
            listener.network().cut_connection();
            for (const std::size_t made = listener.network().attempts().size();
                 listener.network().attempts().size() == made && listener.failure().empty();) {
                listener.run(1ms);
            }
        }
        listener.run();
        EXPECT_EQ(listener.failure(), ignored < RtspClient::first_attempts ? "" : "the server did not answer in 5 s");
    }
    VirtualListener refused(tone(1s), {});
    refused.network().kill_server(refused.now());
    refused.run();
    EXPECT_EQ(refused.network().attempts().size(), 1U);
}

}  // namespace
}  // namespace ghostnote::testing
