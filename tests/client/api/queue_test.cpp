// The C API's queue, reserve and output rates.
#include <array>

#include <ghostnote.h>
#include <gmock/gmock.h>

#include "tests/client/api/capture/findings.hpp"
#include "tests/client/api/capture/virtual_app.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr const char* song_url = "rtsp://server:8554/song";
constexpr const char* missing_url = "rtsp://server:8554/missing";

/// Six seconds in stereo.
const Capture& stored_song() {
    static const Capture capture = read_capture(stored_file("stream-1.capture"));
    return capture;
}

/// Has the app pull 10 ms in each step, as a sound card does. `gaps` counts the times that the sound stops.
void pull_as_a_card(VirtualApp& app, int rate, int& gaps) {
    app.listen = [&app, &gaps, block = std::vector<float>(2 * rate / 100), flowing = false]() mutable {
        const std::size_t music = ghostnote_pull_float_at(app.player, block.data(), block.size() / 2, app.now_us);
        const bool is_full = music == block.size() / 2;
        app.sound.insert(app.sound.end(), flowing ? block.begin() : block.end() - 2 * music,
                         flowing ? block.begin() + 2 * music : block.end());
        gaps += flowing && !is_full ? 1 : 0;
        flowing = flowing ? is_full : music > 0;
    };
}

TEST(Queue, TracksJoinToTheSampleAndEachIsToldOfWhenThePullsReachIt) {
    VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT});
    std::vector<std::int64_t> told;
    app.on_track = [&] {
        told.push_back(app.stats().track);
        const double into_track = static_cast<double>(app.sound.size()) / (2 * sample_rate) - 6.0 * told.back();
        EXPECT_TRUE(into_track >= 0 && into_track < 0.3) << "a recorder pulls each batch as soon as it is there";
    };
    ASSERT_EQ(ghostnote_queue(app.player, song_url), GHOSTNOTE_OK);
    app.run();
    std::vector<float> twice = stock_decode(stored_song());
    twice.resize(2 * twice.size());
    std::copy_n(twice.begin(), twice.size() / 2, twice.begin() + std::ssize(twice) / 2);
    EXPECT_TRUE(app.sound == twice);
    EXPECT_THAT(told, ElementsAre(0, 1));
    EXPECT_THAT(app.states, ElementsAre(GHOSTNOTE_BUFFERING, GHOSTNOTE_PLAYING, GHOSTNOTE_ENDED));
    EXPECT_EQ(app.stats().packets, 2 * std::ssize(stored_song().packets));
}

TEST(Queue, ACardHearsNoGapOrDipEvenIfTheNetworkHasGoneByThen) {
    VirtualApp app(stored_song(), {});
    app.network().round_trip = 100ms;
    int gaps = 0;
    pull_as_a_card(app, sample_rate, gaps);
    ghostnote_queue(app.player, song_url);
    app.run(5500ms);
    app.set_up(false);
    app.run();
    EXPECT_EQ(gaps, 1) << "only the end";
    const std::vector<float> song = stock_decode(stored_song());
    ASSERT_NEAR(app.sound.size(), 2 * song.size(), 20);
    constexpr std::size_t block = 2 * SampleIndex{frame_samples};
    for (std::size_t start = song.size() - 10 * block; start < song.size() + 50 * block; start += block) {
        const auto level = [](std::span<const float> sound) {
            return std::max<double>(level_db(sound.first(block)), -60);
        };
        EXPECT_NEAR(level(std::span(app.sound).subspan(start)), level(std::span(song).subspan(start % song.size())),
                    0.5);
    }
}

TEST(Queue, WithNoReserveANearServerStillLeavesNoGap) {
    VirtualApp app(stored_song(), {.flags = GHOSTNOTE_NO_RESERVE});
    int gaps = 0;
    pull_as_a_card(app, sample_rate, gaps);
    ghostnote_queue(app.player, song_url);
    app.run();
    EXPECT_EQ(gaps, 1);
    EXPECT_EQ(app.stats().track, 1);
}

TEST(Queue, ATrackThatFailsIsPassedOverUnlessItIsTheLast) {
    VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT});
    for (const char* next : {missing_url, song_url, missing_url}) {
        ghostnote_queue(app.player, next);
    }
    app.run();
    EXPECT_THAT(app.notices, ElementsAre(HasSubstr("/missing: the server has no such stream")));
    EXPECT_EQ(app.stats().packets, 2 * std::ssize(stored_song().packets));
    EXPECT_EQ(ghostnote_get_error(app.player, nullptr, 0), GHOSTNOTE_ERROR_STREAM);
    EXPECT_EQ(ghostnote_queue(app.player, song_url), GHOSTNOTE_ERROR_STATE);
}

TEST(Queue, ASeekTakesTheNetworkBackAndASkipGoesOnAtOnce) {
    VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT});
    EXPECT_EQ(ghostnote_skip(app.player), GHOSTNOTE_ERROR_STATE);
    EXPECT_EQ(ghostnote_queue(app.player, "song"), GHOSTNOTE_ERROR_URL);
    ghostnote_seek(app.player, 4000);
    ghostnote_queue(app.player, song_url);
    app.run(1s);
    ghostnote_seek(app.player, 0);
    app.run(2s);
    EXPECT_EQ(app.stats().track, 0);
    EXPECT_NEAR(app.stats().position_ms, 2000, 300);
    ASSERT_EQ(ghostnote_skip(app.player), GHOSTNOTE_OK);
    app.sound.clear();
    app.run();
    EXPECT_TRUE(app.sound == stock_decode(stored_song()));
}

TEST(Queue, ASeekOrASkipMeansTheTrackThatIsHeardThoughTheNextIsBeingDecoded) {
    for (const bool seeks : {true, false}) {
        VirtualApp app(stored_song(), {});
        int gaps = 0;
        pull_as_a_card(app, sample_rate, gaps);
        ghostnote_queue(app.player, song_url);
        ghostnote_queue(app.player, song_url);
        while (app.stats().position_ms < 5950) {
            app.run(VirtualApp::step);
        }
        ASSERT_EQ(seeks ? ghostnote_seek(app.player, 1000) : ghostnote_skip(app.player), GHOSTNOTE_OK);
        app.run(1s);
        EXPECT_EQ(app.stats().track, seeks ? 0 : 1);
        EXPECT_NEAR(app.stats().position_ms, seeks ? 2000 : 1000, 150);
        app.run();
        EXPECT_EQ(app.stats().track, 2);
    }
}

TEST(Queue, AnOutageDoesNotUseUpTheTracksThatWait) {
    VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT, .reserve_ms = 1000});
    ghostnote_queue(app.player, song_url);
    ghostnote_queue(app.player, song_url);
    app.run(1s);
    app.set_up(false);
    ghostnote_skip(app.player);
    app.sound.clear();
    app.run(10s);
    app.set_up(true);
    app.run();
    EXPECT_EQ(app.sound.size(), 2 * stock_decode(stored_song()).size());
}

TEST(Queue, WithNoReserveNeitherALostLastPacketNorAPauseNearTheEndHoldsItUp) {
    for (const bool pauses : {true, false}) {
        VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT, .buffer_ms = 3000});
        app.network().extra_delay = [](auto sent) { return sent == 6s ? 1h : 0h; };
        ghostnote_queue(app.player, song_url);
        app.run(7s);
        if (pauses) {
            ghostnote_pause(app.player);
            app.run(1s);
            ghostnote_resume(app.player);
        }
        app.run(20s);
        EXPECT_EQ(app.stats().state, GHOSTNOTE_ENDED);
        EXPECT_EQ(app.sound.size(), 2 * stock_decode(stored_song()).size());
    }
}

TEST(Queue, ATrackMayBeAddedUntilTheLastFrameIsPulled) {
    VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT});
    const auto record = std::exchange(app.listen, [] {});
    ghostnote_seek(app.player, 5500);
    app.run(3s);
    ASSERT_EQ(ghostnote_queue(app.player, song_url), GHOSTNOTE_OK);
    app.listen = record;
    app.run();
    EXPECT_EQ(app.sound.size(), 13U * sample_rate);
}

TEST(OutputRate, AnyRateGivesTheSameMusicInTheSameTime) {
    const std::vector<float> song = stock_decode(stored_song());
    for (const std::uint32_t rate : {44'100, 96'000, 16'000}) {
        for (const std::uint32_t flags : {0, static_cast<int>(GHOSTNOTE_EXACT)}) {
            VirtualApp app(stored_song(), {.flags = flags | GHOSTNOTE_LOW_POWER, .sample_rate = rate});
            int gaps = 0;
            if (flags == 0) {
                pull_as_a_card(app, static_cast<int>(rate), gaps);
            }
            app.run(3s);
            EXPECT_NEAR(app.stats().position_ms, 1000.0 * app.sound.size() / (2 * rate), 5);
            app.run();
            EXPECT_EQ(gaps, flags == 0 ? 1 : 0);
            EXPECT_NEAR(static_cast<double>(app.sound.size()) / (2 * rate), 6, 0.001);
            EXPECT_NEAR(level_db(app.sound), level_db(song), 0.3);
        }
    }
    EXPECT_THROW(VirtualApp(stored_song(), {.sample_rate = 7'999}), std::exception);
    EXPECT_THROW(VirtualApp(stored_song(), {.reserve_ms = 600'001}), std::exception);
}

TEST(CApiReserve, TheStatsShowItAndWithItFullThePlayerSeldomWakes) {
    VirtualApp app(stored_song(), {});
    int gaps = 0;
    pull_as_a_card(app, sample_rate, gaps);
    app.run(2500ms);
    const ghostnote_stats stats = app.stats();
    EXPECT_NEAR(stats.reserve_ms + stats.position_ms, 6000, 25);
    EXPECT_NEAR(stats.bitrate, static_cast<double>(stats.audio_bytes) * 8 / 6, 15'000);
    app.advances = 0;
    app.run(3s);
    EXPECT_LE(app.advances, 3 * 5);
    EXPECT_EQ(gaps, 0);
}

TEST(CApiReserve, AChangeOfNetworkIsNotHeardAndIsNoFailureEvenAtTheStart) {
    for (const auto when : {10ms, 500ms}) {
        VirtualApp app(stored_song(), {.flags = GHOSTNOTE_EXACT, .reserve_ms = 2000});
        app.network().round_trip = 40ms;
        app.run(when);
        ASSERT_EQ(ghostnote_network_changed(app.player), GHOSTNOTE_OK);
        app.run();
        EXPECT_EQ(app.connections(), 2U);
        EXPECT_TRUE(app.sound == stock_decode(stored_song()));
        EXPECT_THAT(app.states, ElementsAre(GHOSTNOTE_BUFFERING, GHOSTNOTE_PLAYING, GHOSTNOTE_ENDED));
    }
}

}  // namespace
}  // namespace ghostnote::testing
