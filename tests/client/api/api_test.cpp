#include <array>
#include <cstddef>
#include <set>
#include <stdexcept>
#include <tuple>

#include <ghostnote.h>
#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "common/base/version.hpp"
#include "tests/client/api/capture/findings.hpp"
#include "tests/client/api/capture/virtual_app.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::FieldsAre;
using ::testing::HasSubstr;

constexpr ghostnote_options exact{.flags = GHOSTNOTE_EXACT};
constexpr const char* url = "rtsp://server/song";

/// Six seconds in stereo, called "Étude".
const Capture& song() {
    static const Capture capture = read_capture(stored_file("stream-1.capture"));
    return capture;
}

std::string error_of(const VirtualApp& app) {
    std::array<char, 200> text{};
    ghostnote_get_error(app.player, text.data(), text.size());
    return text.data();
}

ghostnote_result try_create(const char* address, const void* options) {
    ghostnote_player* player = nullptr;
    const ghostnote_result result =
        ghostnote_create(address, static_cast<const ghostnote_options*>(options), 0, &player);
    EXPECT_EQ(player != nullptr, result == GHOSTNOTE_OK);
    ghostnote_close(player);
    return result;
}

TEST(StoredStream, ItsHeaderReadsAsOnTheMachineThatMadeIt) {
    EXPECT_EQ(header_digest(song()), 1725066983U);
}

TEST(StoredStream, IsRepairedAtEitherPower) {
    const Damage full = repair_of(song(), 0);
    const Damage low = repair_of(song(), GHOSTNOTE_LOW_POWER);
    EXPECT_GT(full.envelope, 70);
    EXPECT_GT(full.detail, 30);
    EXPECT_NE(low.envelope, full.envelope);
    EXPECT_GT(low.envelope, full.envelope - 10);
}

TEST(CApi, PlaysATrackToTheSampleAndTellsOfEachState) {
    VirtualApp app(song(), exact);
    EXPECT_EQ(app.stats().duration_ms, -1);
    app.run();
    EXPECT_TRUE(app.sound == stock_decode(song()));
    EXPECT_THAT(app.states, ElementsAre(GHOSTNOTE_BUFFERING, GHOSTNOTE_PLAYING, GHOSTNOTE_ENDED));
    const ghostnote_stats stats = app.stats();
    EXPECT_EQ(stats.position_ms, 6000);
    EXPECT_EQ(stats.duration_ms, 6000);
    EXPECT_EQ(stats.received, std::ssize(song().packets));
    EXPECT_EQ(ghostnote_seek(app.player, 0), GHOSTNOTE_ERROR_STATE);
    EXPECT_EQ(error_of(app), "");
}

TEST(CApi, ACardGetsUnbrokenSoundInAnyBlocksWithoutAllocating) {
    for (const std::size_t most : {7, 441, 20'000}) {
        VirtualApp app(song(), {.flags = GHOSTNOTE_NO_RECOVERY, .channels = 1});
        TraceLoss trace;
        for (std::size_t packet = 0; packet < song().packets.size(); ++packet) {
            trace.lost.push_back(packet % 25 == 10);
        }
        app.network().loss = {trace, 1};
        std::vector<std::int16_t> block(most);
        std::vector<float> heard;
        int gaps = 0;
        std::size_t allocations = 0;
        std::int64_t card_frames = app.now_us * sample_rate / 1'000'000;
        app.listen = [&, flowing = false]() mutable {
            for (; card_frames * 1'000'000 / sample_rate <= app.now_us; card_frames += std::ssize(block)) {
                const AllocationCounter counter;
                const std::size_t music =
                    ghostnote_pull_int16_at(app.player, block.data(), most, card_frames * 1'000'000 / sample_rate);
                allocations += counter.count();
                gaps += std::exchange(flowing, music > 0) && music < most ? 1 : 0;
                flowing = flowing && (heard.empty() || music == most);
                heard.insert(heard.end(), block.begin(), block.begin() + (heard.empty() && music == 0 ? 0 : most));
            }
        };
        app.run();
        EXPECT_EQ(allocations, 0U);
        EXPECT_EQ(gaps, 1) << "only the end, in blocks of " << most;
        EXPECT_EQ(app.stats().concealed, 12);
        EXPECT_NEAR(level_db(heard) - 90.3, level_db(stock_decode(song())), 1.5);
    }
}

TEST(CApi, APauseLosesNothingAndASeekLandsOnItsSample) {
    VirtualApp app(song(), exact);
    app.run(1s);
    const std::int64_t paused_at = app.stats().position_ms;
    ghostnote_pause(app.player);
    app.run(3s);
    const std::vector<float> wanted = stock_decode(song());
    EXPECT_EQ(app.stats().position_ms, paused_at);
    ghostnote_resume(app.player);
    app.run(1s);
    EXPECT_GT(app.sound.size(), 3U * sample_rate);
    EXPECT_TRUE(std::ranges::equal(app.sound, std::span(wanted).first(app.sound.size())));

    app.sound.clear();
    ghostnote_seek(app.player, 5000);
    app.run();
    ASSERT_EQ(app.sound.size(), 2U * sample_rate);
    EXPECT_GT(snr_db(std::span(wanted).last(app.sound.size()), app.sound), 40);
    EXPECT_THAT(app.states, ElementsAre(GHOSTNOTE_BUFFERING, GHOSTNOTE_PLAYING, GHOSTNOTE_PAUSED, GHOSTNOTE_BUFFERING,
                                        GHOSTNOTE_PLAYING, GHOSTNOTE_BUFFERING, GHOSTNOTE_PLAYING, GHOSTNOTE_ENDED));
}

TEST(CApi, TheStreamWaitsForAnAppThatStopsPulling) {
    for (const ghostnote_options& options : {exact, ghostnote_options{}}) {
        VirtualApp app(song(), options);
        const auto record = std::exchange(app.listen, [] {});
        app.run(20s);
        EXPECT_LT(app.stats().position_ms, 2000);
        app.listen = record;
        app.run();
        EXPECT_NEAR(static_cast<double>(app.sound.size()) / (2 * sample_rate), 6, 0.03);
        EXPECT_TRUE(options.flags == 0 || app.sound == stock_decode(song()));
    }
}

TEST(CApi, AfterThePullsHaveStoppedAPauseIsSilentAndASeekPlaysNothingOld) {
    for (const ghostnote_options& options : {exact, ghostnote_options{}}) {
        VirtualApp app(song(), options);
        const auto record = std::exchange(app.listen, [] {});
        app.run(3s);
        EXPECT_LT(app.stats().position_ms, 20);
        ghostnote_pause(app.player);
        app.run(VirtualApp::step);
        app.listen = record;
        app.run(1s);
        EXPECT_TRUE(app.sound.empty());
        ghostnote_seek(app.player, 5000);
        ghostnote_resume(app.player);
        app.run();
        EXPECT_NEAR(static_cast<double>(app.sound.size()) / (2 * sample_rate), 1, 0.03);
    }
}

TEST(CApi, APauseHoldsTheEndOfATrackThatHasAllBeenDecoded) {
    VirtualApp app(song(), exact);
    const auto record = std::exchange(app.listen, [] {});
    ghostnote_seek(app.player, 5000);
    app.run(3s);
    EXPECT_EQ(ghostnote_pause(app.player), GHOSTNOTE_OK);
    app.listen = record;
    app.run(1s);
    EXPECT_EQ(app.stats().state, GHOSTNOTE_PAUSED);
    EXPECT_EQ(app.stats().position_ms, 5000);
    ghostnote_resume(app.player);
    app.run();
    EXPECT_EQ(app.sound.size(), 2U * sample_rate);
}

TEST(CApi, ASeekWorksUntilTheLastFrameIsPulled) {
    for (const ghostnote_options& options : {exact, ghostnote_options{}}) {
        for (const bool keeps_connection : {true, false}) {
            VirtualApp app(song(), options);
            const auto record = std::exchange(app.listen, [] {});
            ghostnote_seek(app.player, 5500);
            app.run(3s);
            app.set_up(keeps_connection);
            app.run(1min);
            app.set_up(true);
            EXPECT_EQ(ghostnote_seek(app.player, 4000), GHOSTNOTE_OK);
            app.run(VirtualApp::step);
            app.listen = record;
            app.run();
            EXPECT_EQ(app.stats().state, GHOSTNOTE_ENDED);
            EXPECT_EQ(app.stats().position_ms, 6000);
            EXPECT_NEAR(static_cast<double>(app.sound.size()) / (2 * sample_rate), 2, options.flags == 0 ? 0.01 : 0);
        }
    }
}

TEST(CApi, AnAppThatPullsOnlyWhileItIsPlayingIsNotLeftWaiting) {
    for (const ghostnote_options& options : {exact, ghostnote_options{}}) {
        for (const bool seeks : {true, false}) {
            VirtualApp app(song(), options);
            const auto record = std::exchange(app.listen, [] {});
            app.run(3s);  // As when the next track is opened ahead of time.
            ghostnote_pause(app.player);
            app.run(1s);
            if (seeks) {
                ghostnote_seek(app.player, 4000);
            }
            ghostnote_resume(app.player);
            app.states.clear();
            app.listen = [&] { app.stats().state == GHOSTNOTE_PLAYING ? record() : void(); };
            app.run(10s);
            EXPECT_EQ(app.stats().state, GHOSTNOTE_ENDED);
            EXPECT_NEAR(static_cast<double>(app.sound.size()) / (2 * sample_rate), seeks ? 2 : 6, 0.03);
            EXPECT_TRUE(seeks || std::ranges::count(app.states, GHOSTNOTE_BUFFERING) == 0);
        }
    }
}

TEST(CApi, APausedPlayerSleepsSendsNoDatagramsAndKnowsItsPosition) {
    VirtualApp app(song(), {});
    app.run(1s);
    ghostnote_pause(app.player);
    app.run(1s);
    EXPECT_NEAR(app.stats().position_ms, 1000.0 * app.sound.size() / (2 * sample_rate), 5);
    app.advances = 0;
    app.on_datagram = [](const ghostnote_task&) { ADD_FAILURE() << "a datagram"; };
    app.run(1min);
    EXPECT_LE(app.advances, 1 + 2 * 3) << "three keep-alives, and their answers";
}

TEST(CApi, ACommandFromACallbackNeedsNoOtherWakeUp) {
    VirtualApp app(song(), exact);
    app.run(1s);
    ghostnote_pause(app.player);
    app.run(1s);
    ghostnote_resume(app.player);
    app.on_state = [&] { ghostnote_pause(app.player); };
    std::int64_t deadline = 0;
    ghostnote_advance(app.player, app.now_us, &deadline);
    EXPECT_EQ(deadline, app.now_us);
}

TEST(CApi, AfterAnyFlurryOfCommandsStallsAndOutagesTheLastSeekHolds) {
    for (std::uint64_t seed = 0; seed < 24; ++seed) {
        SCOPED_TRACE(seed);
        Random random(seed);
        const ghostnote_options options = seed % 2 == 0 ? exact : ghostnote_options{.flags = GHOSTNOTE_LOW_POWER};
        VirtualApp app(song(), options);
        bool pulls = true;
        std::size_t heard = 0;
        app.listen = [&, block = std::vector<float>(frame_samples)]() mutable {
            heard += pulls ? ghostnote_pull_float_at(app.player, block.data(), block.size() / 2, app.now_us) : 0;
        };
        const std::array<std::function<void()>, 5> acts{
            [&] { ghostnote_pause(app.player); }, [&] { ghostnote_resume(app.player); },
            [&] { ghostnote_seek(app.player, static_cast<std::int64_t>(random.below(1000))); }, [&] { pulls = !pulls; },
            [&] { app.set_up(random.below(2) == 0); }};
        app.run(200ms);
        for (int turn = 0; turn < 8; ++turn) {
            acts[random.below(acts.size())]();
            app.run(random.below(pulls ? 300 : 2000) * 1ms);
        }
        app.set_up(true);
        ASSERT_EQ(ghostnote_seek(app.player, 5500), GHOSTNOTE_OK);
        ghostnote_resume(app.player);
        pulls = true;
        heard = 0;
        app.run(10s);
        EXPECT_EQ(app.stats().state, GHOSTNOTE_ENDED);
        EXPECT_EQ(app.stats().position_ms, 6000);
        EXPECT_NEAR(heard, sample_rate / 2.0, seed % 2 == 0 ? 0 : 120);
    }
}

TEST(CApi, DatagramsGoToTheSourceThatAServerBehindAProxyNames) {
    for (const auto& [source, host] :
         {std::pair{"", "none"}, {"192.0.2.11", "192.0.2.11"}, {"music.example", "none"}}) {
        VirtualApp app(song(), exact);
        app.network().server_source = source;
        std::set<std::tuple<std::string, int, int>> routes;
        app.on_datagram = [&](const ghostnote_task& task) {
            routes.emplace(task.host != nullptr ? task.host : "none", task.from_port, task.port);
        };
        app.run(1s);
        EXPECT_THAT(routes, ElementsAre(FieldsAre(host, 5000, 6000), FieldsAre(host, 5001, 6001)));
    }
}

TEST(CApi, APlayerThatIsPausedFromTheStartOutlivesItsIdleConnection) {
    VirtualApp app(song(), exact);
    ghostnote_pause(app.player);
    app.run(1s);
    app.set_up(false);
    app.set_up(true);
    app.run(1min);
    ghostnote_resume(app.player);
    app.run();
    EXPECT_TRUE(app.sound == stock_decode(song()));
}

TEST(CApi, ItReconnectsAndGoesOnOrGivesUpWithTheCause) {
    for (const auto& [returns, flag] :
         {std::pair{true, 0U}, {false, 0U}, {true, GHOSTNOTE_NO_RESERVE}, {false, GHOSTNOTE_NO_RESERVE}}) {
        VirtualApp app(song(), {.flags = GHOSTNOTE_EXACT | flag, .reconnect_ms = 5000, .reserve_ms = 1000});
        app.run(2s);
        app.set_up(false);
        app.run(2s);
        EXPECT_EQ(app.stats().state, GHOSTNOTE_RECONNECTING);
        app.set_up(returns);
        app.run();
        EXPECT_EQ(app.sound == stock_decode(song()), returns);
        EXPECT_EQ(ghostnote_get_error(app.player, nullptr, 0), returns ? GHOSTNOTE_OK : GHOSTNOTE_ERROR_STREAM);
        if (!returns) {
            EXPECT_THAT(error_of(app),
                        AllOf(HasSubstr("server:8554"), HasSubstr("not back in 5 s (cannot connect: refused)")));
        }
    }
}

TEST(CApi, ACallbackMayAskAndCommandButNotCloseAndWhatItThrowsStaysInside) {
    VirtualApp app(song(), exact);
    app.on_state = [&] {
        std::int64_t deadline = 0;
        EXPECT_EQ(ghostnote_close(app.player), GHOSTNOTE_ERROR_STATE);
        EXPECT_EQ(ghostnote_advance(app.player, app.now_us, &deadline), GHOSTNOTE_ERROR_STATE);
        if (app.stats().state == GHOSTNOTE_PLAYING) {
            EXPECT_EQ(ghostnote_pause(app.player), GHOSTNOTE_OK);
        } else if (app.stats().state == GHOSTNOTE_PAUSED) {
            throw std::logic_error("the app's own");
        }
    };
    app.run();
    EXPECT_THAT(app.states, ElementsAre(GHOSTNOTE_BUFFERING, GHOSTNOTE_PLAYING, GHOSTNOTE_PAUSED, GHOSTNOTE_FAILED));
    EXPECT_EQ(ghostnote_get_error(app.player, nullptr, 0), GHOSTNOTE_ERROR_SYSTEM);
}

TEST(CApi, ATitleIsCutBetweenCharacters) {
    VirtualApp app(song(), exact);
    app.run(100ms);
    for (const auto& [size, wanted] : {std::pair{1, ""}, {2, ""}, {3, "É"}, {7, "Étude"}}) {
        std::string text(8, '#');
        EXPECT_EQ(ghostnote_get_title(app.player, text.data(), size), 6U);
        EXPECT_STREQ(text.c_str(), wanted);
        EXPECT_EQ(text[size], '#');
    }
}

TEST(CApi, CallersWithShorterOrLongerStructsAreServed) {
    const std::array<std::uint32_t, 3> older{12, GHOSTNOTE_EXACT, 1};
    EXPECT_EQ(try_create(url, older.data()), GHOSTNOTE_OK);
    struct {
        ghostnote_options known;
        std::uint64_t later;
    } newer{{.size = sizeof newer}, 0};
    EXPECT_EQ(try_create(url, &newer), GHOSTNOTE_OK);
    newer.later = 1;
    EXPECT_EQ(try_create(url, &newer), GHOSTNOTE_ERROR_ARGUMENT);

    const VirtualApp app(song(), exact);
    ghostnote_stats stats{.size = offsetof(ghostnote_stats, packets), .packets = 77};
    EXPECT_EQ(ghostnote_get_stats(app.player, &stats), GHOSTNOTE_OK);
    EXPECT_EQ(stats.duration_ms, -1);
    EXPECT_EQ(stats.packets, 77);
}

TEST(CApi, BadArgumentsGetACodeAndAMessage) {
    EXPECT_EQ(try_create("http://server/song", nullptr), GHOSTNOTE_ERROR_URL);
    EXPECT_EQ(try_create((url + std::string(9000, 'a')).c_str(), nullptr), GHOSTNOTE_ERROR_URL);
    EXPECT_EQ(try_create(nullptr, nullptr), GHOSTNOTE_ERROR_ARGUMENT);
    constexpr std::uint32_t size = sizeof(ghostnote_options);
    for (const ghostnote_options& options :
         {ghostnote_options{}, ghostnote_options{.size = size, .flags = 1U << 20U},
          ghostnote_options{.size = size, .channels = 3}, ghostnote_options{.size = size, .buffer_ms = 10'001}}) {
        EXPECT_EQ(try_create(url, &options), GHOSTNOTE_ERROR_ARGUMENT);
    }
    const VirtualApp app(song(), exact);
    EXPECT_EQ(ghostnote_push_datagram(app.player, nullptr, 5, 0), GHOSTNOTE_ERROR_ARGUMENT);
    EXPECT_EQ(ghostnote_push_bytes(app.player, "", 0, -1), GHOSTNOTE_ERROR_ARGUMENT);
    EXPECT_EQ(ghostnote_connected(app.player, 1, 2, 0), GHOSTNOTE_ERROR_STATE);
    EXPECT_EQ(ghostnote_pause(nullptr), GHOSTNOTE_ERROR_ARGUMENT);
    EXPECT_EQ(ghostnote_pull_float(nullptr, nullptr, 5), 0U);
    EXPECT_THAT(ghostnote_result_message(GHOSTNOTE_ERROR_URL), HasSubstr("rtsp://"));
    EXPECT_EQ(ghostnote_version(), version());
}

TEST(CApi, JunkDatagramsChangeNothing) {
    VirtualApp app(song(), exact);
    Random random(1);
    app.listen = [&, record = app.listen] {
        Bytes junk(random.below(40));
        std::ranges::generate(junk, [&] { return static_cast<std::uint8_t>(random.bits()); });
        ghostnote_push_datagram(app.player, junk.data(), junk.size(), app.now_us);
        record();
    };
    app.run();
    EXPECT_TRUE(app.sound == stock_decode(song()));
}

}  // namespace
}  // namespace ghostnote::testing
