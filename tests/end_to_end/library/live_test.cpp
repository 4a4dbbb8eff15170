#include <array>
#include <future>
#include <thread>

#include <ghostnote.h>
#include <gmock/gmock.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/client/api/capture/findings.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

// The library against the real server.
namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

class Served : public ::testing::Test {
protected:
    Process server{{program_file("ghostnote-server"), stored_file("track-1.opus"), "--listen", "127.0.0.1:0"}};
    std::string url = server.read_line();
};

using SimpleLevel = Served;
using LowLevel = Served;

bool is_the_track(const std::string& pcm) {
    const std::vector<float> wanted = stock_decode(read_capture(stored_file("stream-1.capture")));
    std::vector<std::int16_t> sound(pcm.size() / sizeof(std::int16_t));
    pcm.copy(reinterpret_cast<char*>(sound.data()), sound.size() * sizeof sound[0]);
    return std::ranges::equal(sound, wanted, [](int got, float value) { return std::abs(got - 32768 * value) < 1; });
}

TEST_F(SimpleLevel, TheExampleWritesTheTrack) {
    const Outcome outcome = run({built_file("tests/client/api/example-record"), url});
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.err, HasSubstr("playing Étude\n301 packets"));
    EXPECT_TRUE(is_the_track(outcome.out));
}

TEST_F(LowLevel, TheExampleWritesTheTrackOverItsOwnSockets) {
    const Outcome outcome = run({built_file("tests/client/api/example-own_sockets"), url});
    EXPECT_EQ(outcome.status, 0);
    EXPECT_EQ(outcome.err, "") << "it should not need to fall back to TCP";
    EXPECT_TRUE(is_the_track(outcome.out));
}

TEST_F(Served, EachExampleSaysWhyItCannotPlay) {
    for (const std::string& example :
         {built_file("tests/client/api/example-record"), built_file("tests/client/api/example-own_sockets")}) {
        const Outcome outcome = run({example, url + "-not"});
        EXPECT_EQ(outcome.status, 1);
        EXPECT_THAT(outcome.err, HasSubstr("no such stream"));
    }
}

TEST_F(SimpleLevel, ASeekBringsBackATrackThatHasAllBeenDecoded) {
    const ghostnote_options options{.size = sizeof options, .flags = GHOSTNOTE_EXACT, .channels = 1};
    ghostnote_player* player = nullptr;
    ASSERT_EQ(ghostnote_open(url.c_str(), &options, &player), GHOSTNOTE_OK);
    ghostnote_stats stats{.size = sizeof stats};
    const auto goes_on = [&] {
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
        return ghostnote_get_stats(player, &stats) == GHOSTNOTE_OK && stats.state < GHOSTNOTE_ENDED;
    };
    ghostnote_seek(player, 6000 - 10);
    std::array<float, 480> block{};
    std::size_t frames = 0;
    while (frames < block.size() - 1 && goes_on()) {
        frames += ghostnote_pull_float(player, block.data(), block.size() - 1 - frames);
    }
    EXPECT_EQ(ghostnote_seek(player, 5800), GHOSTNOTE_OK);
    while (goes_on() && stats.position_ms != 5800) {
    }
    for (frames = 0; goes_on();) {
        frames += ghostnote_pull_float(player, block.data(), block.size());
    }
    EXPECT_EQ(frames, GHOSTNOTE_SAMPLE_RATE / 5);
    EXPECT_EQ(stats.state, GHOSTNOTE_ENDED);
    ghostnote_close(player);
}

TEST_F(SimpleLevel, PythonDrivesItThroughCtypes) {
    const Outcome outcome =
        run({"python3", source_file("tests/end_to_end/library/drive.py"), built_file("lib/libghostnote.so"), url});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(outcome.out, "Étude: 48000 frames, states 1 2 5\n");
}

TEST_F(SimpleLevel, ThreadsPullAndAskWhileItPlays) {
    ghostnote_player* player = nullptr;
    ASSERT_EQ(ghostnote_open(url.c_str(), nullptr, &player), GHOSTNOTE_OK);
    ghostnote_seek(player, 5000);
    const auto is_over = [player] {
        ghostnote_stats stats{.size = sizeof stats};
        return ghostnote_get_stats(player, &stats) != GHOSTNOTE_OK || stats.state >= GHOSTNOTE_ENDED;
    };
    auto card = std::async(std::launch::async, [&] {
        std::array<float, 960> block{};
        std::size_t music = 0;
        for (auto time = std::chrono::steady_clock::now(); !is_over(); time += std::chrono::milliseconds(10)) {
            std::this_thread::sleep_until(time);
            music += ghostnote_pull_float(player, block.data(), block.size() / 2);
        }
        return music;
    });
    while (card.wait_for(std::chrono::milliseconds(5)) != std::future_status::ready) {
        ghostnote_resume(player);
    }
    EXPECT_NEAR(card.get(), GHOSTNOTE_SAMPLE_RATE, 240);
    EXPECT_EQ(ghostnote_get_error(player, nullptr, 0), GHOSTNOTE_OK);
    ghostnote_close(player);
}

TEST_F(SimpleLevel, ThreadsWakeAPausedPlayerToResumeAndToClose) {
    ghostnote_player* player = nullptr;
    ASSERT_EQ(ghostnote_open(url.c_str(), nullptr, &player), GHOSTNOTE_OK);
    const auto comes_to = [player](ghostnote_state state) {
        ghostnote_stats stats{.size = sizeof stats};
        while (ghostnote_get_stats(player, &stats) == GHOSTNOTE_OK && stats.state != state &&
               stats.state < GHOSTNOTE_ENDED) {
            std::this_thread::sleep_for(std::chrono::milliseconds(5));
        }
        return stats.state == state;
    };
    ghostnote_pause(player);
    EXPECT_TRUE(comes_to(GHOSTNOTE_PAUSED));
    ghostnote_resume(player);
    EXPECT_TRUE(comes_to(GHOSTNOTE_PLAYING));
    ghostnote_pause(player);
    EXPECT_TRUE(comes_to(GHOSTNOTE_PAUSED));
    EXPECT_EQ(ghostnote_close(player), GHOSTNOTE_OK);
}

TEST(SimpleLevelAlone, ClosingWhileItConnectsIsNoFailure) {
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    auto* const name = reinterpret_cast<sockaddr*>(&address);
    ASSERT_TRUE(bind(listener, name, size) == 0 && listen(listener, 1) == 0 && getsockname(listener, name, &size) == 0);

    const ghostnote_options options{.size = sizeof options, .on_state = [](auto*, ghostnote_state state, void*) {
                                        ADD_FAILURE() << "state " << state;
                                    }};
    ghostnote_player* player = nullptr;
    const std::string url = "rtsp://127.0.0.1:" + std::to_string(ntohs(address.sin_port)) + "/song";
    ASSERT_EQ(ghostnote_open(url.c_str(), &options, &player), GHOSTNOTE_OK);
    const int connection = accept(listener, nullptr, nullptr);
    EXPECT_EQ(ghostnote_close(player), GHOSTNOTE_OK);
    close(connection);
    close(listener);
}

}  // namespace
}  // namespace ghostnote::testing
