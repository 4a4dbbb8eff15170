// Live sound from Icecast source clients and relayed streams, and what the operator is shown of it.
#include "tests/end_to_end/live/fixture.hpp"
#include "tests/server/input/origin.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/two_hosts.hpp"

namespace ghostnote::testing::source_client {
namespace {

using ::testing::HasSubstr;

class LiveSource : public LiveProgram {
protected:
    [[nodiscard]] Words icecast_source(const std::string& authority, const std::string& password = "any") const {
        return ffmpeg_source(
            {"-f", "mp3", "-ice_name", "Studio", fmt::format("icecast://source:{}@{}/live", password, authority)});
    }

    [[nodiscard]] Words icecast_source(const RunningServer& server) const {
        return icecast_source(fmt::format("127.0.0.1:{}", server.http_port));
    }

    /// The client names what is playing only on a terminal. All that it shows there goes to standard error.
    [[nodiscard]] Words on_terminal(const std::string& stream) const {
        return {"sh", "-c", R"(exec script -qfec "$0" /dev/null >&2)",
                fmt::format("exec '{}' {} -o '{}' --duration 120", client, stream, path("shown.wav"))};
    }
};

TEST_F(LiveSource, FfmpegIsHeardAndANewTitleReachesTheStatusAndTheClient) {
    const RunningServer server({"--live", "icecast"});
    const Process source(icecast_source(server));
    expect_plays_two_tones(server);
    Process listener(on_terminal(server.url));
    listener.await_message("Studio");

    EXPECT_EQ(server.get("/admin/metadata?mode=updinfo&mount=/live&artist=Band&title=Second+song").status, 200);
    listener.await_message("Band - Second song");
    EXPECT_TRUE(title_becomes(server, "Second song"));
    EXPECT_EQ(nlohmann::json::parse(server.get("/status.json").body)["playing"][0]["title"], "Second song");
    Process(on_terminal(server.url)).await_message("Band - Second song");
}

TEST_F(LiveSource, ASecondSourceIsRefusedUntilTheFirstHasLeft) {
    RunningServer server({"--live", "icecast"});
    {
        // In real time, or the server would play on from the connection's buffers long after it has gone.
        const Process first(ffmpeg_source(
            {"-f", "mp3", fmt::format("icecast://source:any@127.0.0.1:{}/live", server.http_port)}, {"-re"}));
        ASSERT_TRUE(input_becomes(server, true));
        EXPECT_NE(run(icecast_source(server)).status, 0);
    }
    server.process.await_message("the source at");
    ASSERT_TRUE(input_becomes(server, false));
    const Process second(icecast_source(server));
    expect_plays_two_tones(server);
    EXPECT_EQ(server.stop().status, 0);
}

TEST_F(LiveSource, LiquidsoapIsHeardWithItsTitles) {
    if (!is_installed("liquidsoap")) {
        GTEST_SKIP() << "liquidsoap is not installed";
    }
    const RunningServer server({"--live", "icecast"});
    const Process source({"liquidsoap", scratch.write("tone.liq", fmt::format(R"(
        settings.init.allow_root.set(true)
        s = insert_metadata(sine(amplitude=0.5, 1000.))
        thread.run(every=0.5, {{s.insert_metadata([("title", "Été"), ("artist", "A & B")])}})
        output.icecast(%mp3, host="127.0.0.1", port={}, mount="live", encoding="UTF-8", s))",
                                                                              server.http_port))});
    EXPECT_TRUE(is_heard_in_the_end(server, 1000));
    EXPECT_TRUE(title_becomes(server, "Été"));
    Process(on_terminal(server.url)).await_message("A & B - Été");
}

TEST_F(LiveSource, ASourceOnAnotherMachineNeedsTheAdminToken) {
    if (!TwoHosts::are_possible()) {
        GTEST_SKIP() << TwoHosts::impossible;
    }
    const TwoHosts hosts;
    const std::string http = fmt::format("{}:8080", TwoHosts::sender_ip4);
    Process server(hosts.on_sender({server_program, "--live", "icecast", "--http", http, "--admin-token", "secret",
                                    "--listen", fmt::format("{}:0", TwoHosts::sender_ip4)}));
    const std::string stream = server.read_line();
    EXPECT_NE(run(hosts.on_listener(icecast_source(http, "wrong"))).status, 0);

    const Process source(hosts.on_listener(icecast_source(http, "secret")));
    EXPECT_THAT(server.await_message("a source has connected"), ::testing::Not(HasSubstr("secret")));
    succeed(hosts.on_listener(recording(stream, 3)));
    expect_ends_in_two_tones(out);
}

TEST_F(LiveSource, AnHttpStreamIsRelayedWithItsName) {
    succeed(ffmpeg_source({"-t", "30", "-b:a", "64k", path("stream.mp3")}));
    Origin origin;
    std::jthread sending;
    RunningServer server({"--live", fmt::format("http://{}/stream", origin.authority())});
    origin.answer("HTTP/1.0 200 OK\r\nContent-Type: audio/mpeg\r\nicy-name: Far away\r\n\r\n");
    sending = std::jthread([&] { origin.send(contents(path("stream.mp3"))); });
    expect_plays_two_tones(server);
    EXPECT_TRUE(title_becomes(server, "Far away"));
    EXPECT_EQ(server.stop().status, 0);
}

TEST_F(LiveSource, MetricsTellOfTheInputAndTheAnalysisAndPassPromtool) {
    const RunningServer server({"--live", "icecast"});
    EXPECT_THAT(server.get("/metrics").body, HasSubstr("\nghostnote_live_input_up 0\n"));
    const Process source(icecast_source(server));
    ASSERT_TRUE(input_becomes(server, true));
    EXPECT_TRUE(eventually([&] { return server.metric(R"(broadcast_frames_total{described="in-full"})") > 0; }));
    const std::string metrics = server.get("/metrics").body;
    EXPECT_THAT(metrics, AllOf(HasSubstr("\nghostnote_analysis_shedding "), HasSubstr("\nghostnote_broadcast_late ")));
    if (!is_installed("promtool")) {
        GTEST_SKIP() << "promtool is not installed";
    }
    EXPECT_THAT(run({"sh", "-c", R"(promtool check metrics <"$0")", scratch.write("metrics", metrics)}),
                ::testing::FieldsAre(0, "", ""));
}

TEST_F(LiveSource, ThePageRaisesAnAlarmWithoutASourceAndShowsTheBeatsOfOne) {
    if (!Browser::is_available()) {
        GTEST_SKIP() << "chromium is not installed";
    }
    use_music();
    const RunningServer server({"--live", "icecast"});
    Browser browser;
    browser.open(fmt::format("http://127.0.0.1:{}/", server.http_port));
    const auto await_text = [&browser](const char* id, const char* pattern) {
        browser.await(fmt::format("/{}/.test(document.getElementById('{}').textContent)", pattern, id));
    };
    await_text("alarm", "^The live source is giving no sound");
    await_text("mode", "^Standing by");

    const Process source(icecast_source(server));
    await_text("mode", "^Live");
    await_text("title", "^Studio$");
    await_text("alarm", "^$|too busy");
    browser.await("/^[1-9]\\d* beats/.test(timeline.ariaLabel)");
    EXPECT_THAT(browser.errors(), ::testing::IsEmpty());
}

}  // namespace
}  // namespace ghostnote::testing::source_client
