// The real server and client as libraries, on loopback sockets.
#include <future>
#include <thread>

#include <gmock/gmock.h>

#include "client/app/flags/outputs.hpp"
#include "client/net/socket_client.hpp"
#include "server/net/server.hpp"
#include "tests/support/streams.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::StartsWith;
using ::testing::ThrowsMessage;

/// A buffer and limits that ride out the stalls of a loaded machine.
const ClientSettings patient{.receiver = {.buffer = 1500ms}, .limits = {.answer = 60s, .udp = 60s, .silence = 60s}};

const ServerSettings any_port{.listen = {"127.0.0.1", 0}};

class RunningServer {
public:
    explicit RunningServer(const std::vector<Track>& tracks, const ServerSettings& settings = any_port)
        : server_(settings) {
        for (const Track& track : tracks) {
            urls.push_back(server_.add("song", track));
        }
        thread_ = std::jthread([this] { server_.run(); });
    }
    RunningServer(const RunningServer&) = delete;
    RunningServer& operator=(const RunningServer&) = delete;
    ~RunningServer() { stop(); }

    void stop() { server_.stop(); }

    std::vector<std::string> urls;

private:
    Server server_;
    std::jthread thread_;
};

rtsp::Authority authority_of(const std::string& url) {
    return rtsp::parse_url(url).value_or(rtsp::Url()).authority;
}

/// A connection on which a test speaks for itself.
struct Caller {
    explicit Caller(const std::string& url) {
        for (sockets.connect(authority_of(url)); !sockets.take_connected() && in_time();) {
            sockets.wait(deadline);
        }
    }

    [[nodiscard]] bool in_time() const { return std::chrono::steady_clock::now() < deadline; }

    ClientSockets sockets;
    Instant deadline = std::chrono::steady_clock::now() + patient.limits.answer;
};

struct Heard {
    std::vector<float> sound;
    Stats stats;
};

Heard listen(const std::string& url, const ClientSettings& settings, const LossPattern& loss = {}) {
    Heard heard;
    SocketClient client(url, settings, InjectedLoss{loss});
    client.play({.sink = testing::append_to(heard.sound)});
    heard.stats = client.stats();
    return heard;
}

TEST(Loopback, SeveralListenersEachHearWhatTheSimulationGivesSampleForSample) {
    const std::vector<Track> tracks{testing::music_track(2, 1), testing::music_track(1.5, 2)};
    std::vector<bool> both_ends(tracks[0].facts.frames());
    both_ends[0] = both_ends[1] = both_ends.back() = true;
    const std::vector<std::pair<std::size_t, LossPattern>> listeners{{0, {}},
                                                                     {0, {TraceLoss{both_ends}, 1}},
                                                                     {0, {parse_loss_model("burst:20:3"), 5}},
                                                                     {1, {parse_loss_model("random:30"), 6}}};
    const RunningServer server(tracks);
    std::vector<std::future<Heard>> runs;
    for (const auto& [track, loss] : listeners) {
        ClientSettings settings = patient;
        settings.receiver.recovery = Recovery::none;
        runs.push_back(std::async(std::launch::async, listen, server.urls[track], settings, loss));
    }
    for (std::size_t i = 0; i < listeners.size(); ++i) {
        const Heard real = runs[i].get();
        std::vector<float> simulated;
        const Stats stats =
            simulate(tracks[listeners[i].first],
                     {{.buffer = patient.receiver.buffer, .recovery = Recovery::none}, {.loss = listeners[i].second}},
                     {testing::append_to(simulated)});
        EXPECT_EQ(to_json(real.stats), to_json(stats));
        EXPECT_EQ(stats.lost_frames() > 0, i > 0);
        EXPECT_TRUE(real.sound == simulated) << "listener " << i;
    }
}

TEST(Loopback, TotalLossByAModelIsAFirewallUnlessRecoveryIsOff) {
    const Track track = testing::music_track(0.5);
    const RunningServer server({track});
    const LossPattern everything(parse_loss_model("random:100"), 1);
    ClientSettings recovering = patient;
    recovering.limits.udp = 100ms;
    EXPECT_TRUE(listen(server.urls[0], recovering, everything).sound == testing::plain_decode(track));

    ClientSettings concealing = patient;
    concealing.receiver.recovery = Recovery::none;
    EXPECT_EQ(listen(server.urls[0], concealing, everything).stats.lost_frames(), track.facts.frames());
}

TEST(Loopback, ALateJoinerHearsTheTrackFromItsStart) {
    const Track track = testing::music_track(0.5);
    const RunningServer server({track});
    std::vector<float> second;
    SocketClient(server.urls[0], patient).play({.sink = [&](std::span<const float>) {
        if (second.empty()) {
            second = listen(server.urls[0], patient).sound;
        }
    }});
    EXPECT_TRUE(second == testing::plain_decode(track));
}

TEST(Loopback, AServerThatStopsForGoodIsAnErrorAfterAllThatCameHasPlayed) {
    const Track track = testing::track_of({.interleaved = std::vector<float>(30 * sample_rate)}, {.plain = true});
    RunningServer server({track});
    ClientSettings settings = patient;
    settings.limits.reconnect = 300ms;
    SocketClient client(server.urls[0], settings);
    EXPECT_THAT([&] { client.play({.sink = [&](std::span<const float>) { server.stop(); }}); },
                ThrowsMessage<StreamError>(
                    AllOf(StartsWith(server.urls[0]), HasSubstr("went away, and was not back in 0.3 s"))));
    EXPECT_GT(client.stats().frames(Source::packet), 1);
}

TEST(Loopback, AfterARestartTheSoundGoesOnToTheSample) {
    const Track track = testing::music_track(3);
    std::optional<RunningServer> server(std::vector{track});
    const std::string url = server->urls[0];
    std::vector<float> sound;
    std::string notices;
    SocketClient(url, patient)
        .play({.sink =
                   [&](std::span<const float> samples) {
                       if (sound.empty()) {
                           server.emplace(std::vector{track}, ServerSettings{.listen = authority_of(url)});
                       }
                       testing::append_to(sound)(samples);
                   }},
              {.warn = [&](std::string_view line) { notices += line; }});
    EXPECT_TRUE(sound == testing::plain_decode(track));
    EXPECT_THAT(notices, HasSubstr("reconnected"));
}

TEST(Loopback, WorksOverIpv6ByUdpAndInsideTheConnection) {
    const Track track = testing::music_track(0.3);
    std::optional<RunningServer> server;
    try {
        server.emplace(std::vector{track}, ServerSettings{.listen = {"::1", 0}});
    } catch (const Error& error) {
        GTEST_SKIP() << "IPv6 loopback is not available: " << error.what();
    }
    EXPECT_THAT(server->urls[0], StartsWith("rtsp://[::1]:"));
    ClientSettings settings = patient;
    for (const bool interleaved : {false, true}) {
        settings.interleaved = interleaved;
        EXPECT_TRUE(listen(server->urls[0], settings).sound == testing::plain_decode(track));
    }
}

TEST(Loopback, AHostsNameIsLookedUpAndListenersWithAReserveReadAhead) {
    const Track track = testing::music_track(3);
    RunningServer server({track});
    const std::string url = fmt::format("rtsp://localhost:{}/{}", authority_of(server.urls[0]).port,
                                        server.urls[0].substr(server.urls[0].rfind('/') + 1));
    ClientSettings settings = patient;
    settings.receiver = {.reserve = default_reserve, .is_recording = true};
    SocketClient client(url, settings, InjectedLoss{{parse_loss_model("random:10"), 1}});
    std::vector<float> sound;
    Instant::duration most_held{};
    client.play({testing::append_to(sound)},
                {.on_turn = [&] { most_held = std::max(most_held, client.queue().current().held()); }});
    EXPECT_TRUE(sound == testing::plain_decode(track));
    EXPECT_GT(most_held, 1s);
}

TEST(Loopback, AFullServerSaysSo) {
    const RunningServer server({testing::music_track(0.1)}, {.listen = any_port.listen, .max_listeners = 1});
    SocketClient first(server.urls[0], patient);
    first.describe();
    EXPECT_THAT([&] { SocketClient(server.urls[0], patient).describe(); },
                ThrowsMessage<StreamError>(HasSubstr("server is full")));
}

TEST(Loopback, AServerThatNeverAnswersOrIsNotThereIsGivenUpOn) {
    std::optional<Server> never_run(any_port);
    const std::string url = never_run->add("song", Track());
    const auto connect = [&] { SocketClient(url, {.limits = {.answer = 500ms}}).describe(); };
    EXPECT_THAT(connect, ThrowsMessage<StreamError>(url + ": the server did not answer in 0.5 s"));
    never_run.reset();
    EXPECT_THAT(connect, ThrowsMessage<StreamError>(StartsWith(url + ": cannot connect")));
}

TEST(Loopback, WhatIsNotRtspIsRefusedAndTheServerGoesOn) {
    const RunningServer server({testing::music_track(0.1)});
    Caller browser(server.urls[0]);
    browser.sockets.write("GET /song HTTP/1.1\r\n\r\n");
    std::string answer;
    std::optional<std::string> ending;
    for (; !ending && browser.in_time(); ending = browser.sockets.take_disconnected()) {
        browser.sockets.wait(browser.deadline);
        answer += browser.sockets.read();
    }
    EXPECT_EQ(ending, "the server closed the connection");
    EXPECT_THAT(answer, StartsWith("RTSP/1.0 400 "));
    EXPECT_EQ(SocketClient(server.urls[0], patient).describe().title, "A title");
}

TEST(Loopback, IdleSocketsSleepUntilTheirDeadline) {
    const RunningServer server({Track()});
    Caller caller(server.urls[0]);
    for (int turn = 0; turn < 3; ++turn) {
        const Instant deadline = std::chrono::steady_clock::now() + 20ms;
        caller.sockets.wait(deadline);
        EXPECT_GE(std::chrono::steady_clock::now(), deadline);
    }
}

TEST(Loopback, APortThatIsTakenIsNamed) {
    const RunningServer server({Track()});
    const rtsp::Authority taken = authority_of(server.urls[0]);
    EXPECT_THAT([&] { Server({.listen = taken}); },
                ThrowsMessage<Error>(HasSubstr(write(taken) + ": Address already")));
}

}  // namespace
}  // namespace ghostnote
