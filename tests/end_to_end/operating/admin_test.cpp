// The operator's token, and the listeners'.
#include "tests/end_to_end/operating/fixture.hpp"
#include "tests/support/browser.hpp"

namespace ghostnote::testing {
namespace {

int status_with(const RunningServer& server, const std::string& request, const std::string& authorization) {
    return server.send(fmt::format("{} HTTP/1.0\r\nAuthorization: {}\r\n\r\n", request, authorization)).status;
}

TEST_F(ServerProgram, WithAnAdminTokenTheListenersTokenOpensOnlyTheMusic) {
    const RunningServer server(
        {song("song.wav", 1), "--plain", "--loss-control", "--token", "music", "--admin-token", "operator"});
    for (const std::string page : {"/", "/page.js", "/status.json", "/tracks.json", "/metrics"}) {
        const WebPage refusal = server.get(page + "?token=music");
        EXPECT_EQ(refusal.status, 401) << page;
        EXPECT_THAT(refusal.head, ::testing::HasSubstr("WWW-Authenticate: Bearer"));
        EXPECT_EQ(server.get(page + "?token=operator").status, 200) << page;
    }
    EXPECT_EQ(status_with(server, "GET /metrics", "Bearer operator"), 200);
    EXPECT_EQ(status_with(server, "GET /metrics", "Basic dTpvcGVyYXRvcg=="), 200);
    EXPECT_EQ(status_with(server, "GET /metrics", "Bearer music"), 401);
    EXPECT_EQ(status_with(server, "POST /loss", "Bearer music"), 401);
    EXPECT_EQ(server.send("POST /loss?token=operator HTTP/1.0\r\nContent-Length: 4\r\n\r\nnone").status, 200);
    EXPECT_EQ(server.get("/healthz").status, 200);
    EXPECT_EQ(RtspCaller(server.url + "?token=music").ask("DESCRIBE").status, rtsp::Status::ok);
    EXPECT_EQ(RtspCaller(server.url + "?token=operator").ask("DESCRIBE").status, rtsp::Status::unauthorized);
}

TEST_F(ServerProgram, AnAdminTokenAloneLeavesTheMusicOpenAndMustNotBeTheListeners) {
    const RunningServer server({song("song.wav", 1), "--plain", "--admin-token", "operator"});
    EXPECT_EQ(server.get("/metrics").status, 401);
    EXPECT_EQ(RtspCaller(server.url).ask("DESCRIBE").status, rtsp::Status::ok);
    expect_failure(run({server_program, path("song.wav"), "--token", "a", "--admin-token", "a"}), 2, "must differ");
}

TEST_F(ServerProgram, TheOperatorsPageCopiesAUrlWithTheListenersToken) {
    if (!Browser::is_available()) {
        GTEST_SKIP() << "chromium is not installed";
    }
    const RunningServer server({song("song.wav", 1), "--plain", "--token", "music", "--admin-token", "operator"});
    Browser browser;
    browser.open(fmt::format("http://127.0.0.1:{}/?token=operator", server.http_port));
    browser.await("document.getElementById('url').textContent.endsWith('SECRET')");
    EXPECT_EQ(browser.evaluate(R"(new Promise((done) => {
        window.addEventListener("copy", (event) => done(event.clipboardData.getData("text/plain")));
        document.getElementById("copy").click();
    }))"),
              server.url + "?token=music");
}

}  // namespace
}  // namespace ghostnote::testing
