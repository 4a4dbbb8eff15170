// Servers behind a load balancer.
#include "tests/end_to_end/operating/cluster.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

RtspCaller through_proxy(const RunningServer& server, const std::string& proxy, const std::string& client_address) {
    RtspCaller caller(server.url, proxy);
    caller.socket.send(fmt::format("PROXY TCP4 {} 127.0.0.1 1 2\r\n", client_address));
    return caller;
}

TEST_F(ServerProgram, OnlyAConfiguredProxyMayNameTheListenerAndItMust) {
    const RunningServer server({song("song.wav", 1), "--plain", "--proxy", "127.0.0.8/31"}, "127.0.0.2");
    const Socket port(SOCK_DGRAM, "127.0.0.7");
    RtspCaller proxied = through_proxy(server, "127.0.0.9", "127.0.0.7");
    EXPECT_EQ(proxied.set_up({port.port(), port.port()}).source, "127.0.0.2");
    proxied.ask("PLAY");
    EXPECT_NE(port.receive(), "");

    EXPECT_EQ(through_proxy(server, "127.0.0.1", "127.0.0.7").ask("OPTIONS").status, rtsp::Status::bad_request);
    EXPECT_EQ(RtspCaller(server.url, "127.0.0.9").ask("OPTIONS").status, rtsp::Status{0});
    EXPECT_EQ(RtspCaller(server.url).set_up({port.port(), port.port()}).source, "");
}

// No stream is played, so nothing is sent to the addresses that are named.
TEST_F(ServerProgram, TheLimitForAnAddressIsTheListenersAndNotTheProxys) {
    const RunningServer server({song("song.wav", 1), "--plain", "--proxy", "127.0.0.9", "--max-per-address", "1"});
    RtspCaller first = through_proxy(server, "127.0.0.9", "192.0.2.1");
    EXPECT_EQ(first.ask("OPTIONS").status, rtsp::Status::ok);
    EXPECT_EQ(through_proxy(server, "127.0.0.9", "192.0.2.1").ask("OPTIONS").status, rtsp::Status::unavailable);
    EXPECT_EQ(through_proxy(server, "127.0.0.9", "192.0.2.2").ask("OPTIONS").status, rtsp::Status::ok);
}

class Haproxy : public ServerProgram {
protected:
    void SetUp() override {
        if (!is_installed("haproxy")) {
            GTEST_SKIP() << "haproxy is not installed";
        }
    }
};

TEST_F(Haproxy, WhenAServerIsKilledItsListenerCarriesOnFromTheOtherToTheSample) {
    write_audio(input, compose(6, 1));
    ASSERT_EQ(run({tool, "prepare", input, "-o", path("song.opus")}).status, 0);
    ASSERT_EQ(run({tool, "simulate", path("song.opus"), "-o", path("whole.wav")}).status, 0);
    Cluster cluster(scratch, {path("song.opus"), "--proxy", "127.0.0.1"});
    Process listener(listening_to(cluster.url));
    const RunningServer& survivor = cluster.kill_the_busy_server();
    EXPECT_THAT(listener.finish(), ::testing::FieldsAre(0, "", HasSubstr("reconnected")));
    EXPECT_GT(survivor.metric("packets_sent_total"), 10);
    EXPECT_TRUE(contents(out) == contents(path("whole.wav")));
}

TEST_F(Haproxy, TheRadioCarriesOnTooAndFfmpegGetsItsUdpDirectly) {
    Cluster cluster(scratch, {song("song.wav", 1), "--radio", "--plain", "--proxy", "127.0.0.1"});
    Process listener(listening_to(cluster.url, {"--duration", "3"}));
    cluster.kill_the_busy_server();
    EXPECT_THAT(listener.finish(), ::testing::FieldsAre(0, "", HasSubstr("reconnected")));
    expect_two_tones(read_clean(out), 3);
    if (is_installed("ffmpeg")) {
        ASSERT_EQ(run({"ffmpeg", "-nostdin", "-y", "-rtsp_transport", "udp", "-i", cluster.url, "-t", "1", out}).status,
                  0);
        expect_two_tones(read_clean(out), 1);
    }
}

}  // namespace
}  // namespace ghostnote::testing
