// The status page, the metrics and the loss control.
#include "server/status/http_server.hpp"
#include "tests/end_to_end/operating/fixture.hpp"
#include "tests/support/browser.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

const std::string hostile_name = "<img src=x onerror=alert(1)> \"a\\b\" \xff";

int post_loss(const RunningServer& server, const std::string& model, const std::string& fields = "") {
    return server
        .send(fmt::format("POST /loss HTTP/1.0\r\n{}Content-Length: {}\r\n\r\n{}", fields, model.size(), model))
        .status;
}

TEST_F(ServerProgram, MetricsPassPromtoolAndCountWhatTheClientReports) {
    const RunningServer server({song(hostile_name + ".wav", 1), "--radio"});
    const RunningServer named({path(hostile_name + ".wav"), "--plain"});
    const Process listener(listening_to(server.url, {"--loss", "random:20", "--recover", "none"}));
    EXPECT_TRUE(eventually([&] {
        return server.metric("frames_total{method=\"texture\"}") > 0 && server.metric("listener_loss_ratio") > 0 &&
               server.metric("listener_round_trip_seconds") > 0;
    }));
    EXPECT_EQ(server.metric("listeners"), 1);
    EXPECT_GT(server.metric("packets_sent_total"), 25);

    RtspCaller caller(named.url);
    caller.ask("SETUP", {{"Transport", "RTP/AVP/TCP"}});
    caller.ask("PLAY");
    const std::string metrics = named.get("/metrics").body;
    EXPECT_THAT(metrics, HasSubstr(R"({stream="<img src=x onerror=alert(1)> \"a\\b\" \\xff"} 1)"));
    if (!is_installed("promtool")) {
        GTEST_SKIP() << "promtool is not installed";
    }
    EXPECT_THAT(run({"sh", "-c", R"(promtool check metrics <"$0")", scratch.write("metrics", metrics)}),
                ::testing::FieldsAre(0, "", ""));
}

TEST_F(ServerProgram, TheLossControlIsOffByDefaultAndOnlyForItsOwnPage) {
    EXPECT_EQ(post_loss(RunningServer({song("song.wav", 1), "--plain"}), "random:10"), 403);
    const RunningServer server({path("song.wav"), "--plain", "--loss-control"});
    for (const char* fields :
         {"Host: 127.0.0.1:1\r\nOrigin: http://127.0.0.1:2\r\n", "Host: localhost\r\nOrigin: null\r\n",
          "Sec-Fetch-Site: cross-site\r\n", "Host: rebound.example\r\nOrigin: http://rebound.example\r\n"}) {
        EXPECT_EQ(post_loss(server, "random:10", fields), 403) << fields;
    }
    EXPECT_EQ(server.get("/loss").status, 405);
    EXPECT_EQ(post_loss(server, "random:lots"), 400);
    EXPECT_EQ(nlohmann::json::parse(server.get("/status.json").body)["loss"], "none");
    EXPECT_EQ(post_loss(server, "random:10", "Host: localhost:1\r\nOrigin: http://localhost:1\r\n"), 200);
    EXPECT_EQ(nlohmann::json::parse(server.get("/status.json").body)["loss"], "random:10");
}

TEST_F(ServerProgram, LossStartsAndEndsInTheMiddleOfAStream) {
    const RunningServer server({song("song.wav", 1), "--radio", "--plain", "--loss-control"});
    const Socket port(SOCK_DGRAM);
    const Socket reports(SOCK_DGRAM);
    RtspCaller caller(server.url);
    caller.set_up({port.port(), reports.port()});
    caller.ask("PLAY");
    const auto lost_among_next = [&](const std::string& model, int packets) {
        post_loss(server, model);
        caller.ask("OPTIONS");  // Its worker has then had the change.
        while (!port.receive(MSG_DONTWAIT).empty()) {
        }
        const char first = port.receive().at(3);
        char last = first;
        for (int i = 0; i < packets; ++i) {
            last = port.receive().at(3);
        }
        return static_cast<std::uint8_t>(last - first) - packets;
    };
    EXPECT_GT(lost_among_next("outage:100:200", 20), 0);
    EXPECT_EQ(lost_among_next("none", 20), 0);
}

TEST_F(ServerProgram, HttpRefusesWhatIsTooLargeOrIsNotThere) {
    const RunningServer server({song("song.wav", 1), "--plain"});
    EXPECT_EQ(server.get("/" + std::string(20'000, 'x')).status, 431);
    EXPECT_EQ(post_loss(server, std::string(2000, 'x')), 413);
    EXPECT_EQ(server.send("DESCRIBE / RTSP/1.0\r\n\r\n").status, 400);
    EXPECT_EQ(server.get("/../../etc/passwd").status, 404);
    EXPECT_EQ(server.get("/timeline.json?stream=song&frame=-1").status, 400);
    EXPECT_EQ(server.get("/timeline.json?stream=other").status, 404);
    EXPECT_THAT(server.send("HEAD /healthz HTTP/1.0\r\n\r\n"), ::testing::FieldsAre(200, HasSubstr("Length: 3"), ""));
}

TEST(Http, ARequestThatIsNeverFinishedIsDropped) {
    const HttpServer server(
        {"127.0.0.1", 0}, [](const HttpRequest&) { return HttpReply(); }, std::chrono::milliseconds(100));
    const Socket socket(SOCK_STREAM);
    socket.connect({"127.0.0.1", server.port()});
    socket.send("GET / HTTP/1.1\r\n");
    EXPECT_EQ(socket.receive_all(), "");
}

TEST_F(ServerProgram, ThePageShowsTheListenerAndTheBeatsAndItsControlsSetTheLoss) {
    if (!Browser::is_available()) {
        GTEST_SKIP() << "chromium is not installed";
    }
    write_audio(path(hostile_name + ".wav"), compose(5, 1));
    RunningServer server({scratch.path(), "--radio", "--loss-control", "--token", "s&cret"});
    const Process listener(listening_to(server.url + "?token=s%26cret", {"--recover", "none"}));
    Browser browser;
    browser.open(fmt::format("http://127.0.0.1:{}/?token=s%26cret", server.http_port));
    const auto text = [](const char* selector) {
        return fmt::format("document.querySelector('{}')?.textContent", selector);
    };

    browser.await(text("[data-field=round-trip]") + "?.endsWith(' ms')");
    browser.await("/^[1-9]\\d+ beats/.test(timeline.ariaLabel)");
    EXPECT_EQ(browser.evaluate(text("#title")), "<img src=x onerror=alert(1)> \"a\\b\" \\xff");
    EXPECT_EQ(browser.evaluate("document.images.length"), "0");
    EXPECT_EQ(browser.evaluate(text("#url")), server.url + "?token=SECRET");
    EXPECT_EQ(browser.evaluate(text("[data-field=loss]")), "0.0%");

    const auto loss = [&] { return nlohmann::json::parse(server.get("/status.json?token=s%26cret").body)["loss"]; };
    browser.evaluate("rate.value = 30; rate.dispatchEvent(new Event('input'))");
    browser.await(text(".legend [data-method=texture]"));
    EXPECT_EQ(loss(), "random:30");
    browser.evaluate("presets.children[2].click()");
    EXPECT_TRUE(eventually([&] { return loss() == "burst:10:4"; }));

    EXPECT_EQ(browser.evaluate("performance.getEntriesByType('resource').every((r) => r.name.startsWith(origin))"),
              "true");
    EXPECT_THAT(browser.errors(), ::testing::IsEmpty());
    server.stop();
    browser.await(text("#state") + " === 'The server does not answer'");
}

}  // namespace
}  // namespace ghostnote::testing
