// The token and the limits.
#include <deque>

#include "server/net/server.hpp"
#include "server/net/udp_port_pair.hpp"
#include "server/source/growing_track.hpp"
#include "tests/end_to_end/operating/fixture.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using rtsp::Status;
using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

TEST_F(ServerProgram, EveryPlayerNeedsTheTokenAndNoLogShowsIt) {
    RunningServer server({song("song.wav", 2)}, "127.0.0.1", {"env", "GHOSTNOTE_TOKEN=open/sesame"});
    const std::string with_token = server.url + "?token=open/sesame";
    expect_failure(run(listening_to(server.url)), 1, "needs its token");
    EXPECT_THAT(run(listening_to(server.url + "x?token=open/sesame")).err,
                AllOf(HasSubstr("404"), Not(HasSubstr("sesame"))));
    for (const char* page : {"/", "/page.js", "/status.json", "/tracks.json", "/timeline.json", "/metrics", "/loss"}) {
        EXPECT_EQ(server.get(page + std::string("?token=open")).status, 401) << page;
    }
    EXPECT_EQ(server.get("/healthz").status, 200);
    EXPECT_THAT(server.get("/metrics?token=open%2Fsesame").body, HasSubstr("refused_total{reason=\"token\"} 1\n"));

    std::vector<std::pair<std::string, std::vector<std::string>>> players{{out, listening_to(with_token)}};
    if (is_installed("ffmpeg") && is_installed("gst-launch-1.0")) {
        players.push_back({path("ffmpeg.wav"), {"ffmpeg", "-nostdin", "-i", with_token, path("ffmpeg.wav")}});
        players.push_back({path("gst.wav"),
                           {"gst-launch-1.0", "rtspsrc", "location=" + with_token, "!", "rtpopusdepay", "!", "opusdec",
                            "!", "wavenc", "!", "filesink", "location=" + path("gst.wav")}});
    }
    std::deque<Process> running;
    for (const auto& player : players) {
        running.emplace_back(player.second);
    }
    for (std::size_t i = 0; i < players.size(); ++i) {
        running[i].finish();
        expect_two_tones(read_clean(players[i].first), 2);
    }
    const Outcome outcome = server.stop();
    EXPECT_THAT(server.url + outcome.out + outcome.err, Not(HasSubstr("sesame")));
}

TEST_F(ServerProgram, WrongUsageIsNamed) {
    const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
        {{"--token", ""}, "--token: the token must have 1 to 256 bytes"},
        {{"--loss-control"}, "--http"},
        {{"--http", "a:b"}, "--http: \"a:b\" is not HOST:PORT"},
        {{"--proxy", "haproxy"}, "--proxy: \"haproxy\" is not an address"},
        {{"--udp-port", "20001"}, "even"}};
    for (auto [command, cause] : cases) {
        command.insert(command.begin(), {server_program, input, "--listen", "127.0.0.1:0"});
        expect_failure(run(command), 2, cause);
    }
    expect_failure(run({server_program, input, "--listen", "127.0.0.1:0"}, {"GHOSTNOTE_TOKEN="}), 2, "GHOSTNOTE_TOKEN");
}

TEST_F(ServerProgram, ByDefaultItListensOnLoopbackAndSaysHowToOpenUp) {
    if (run({"unshare", "-rn", "true"}).status != 0 || !is_installed("ip")) {
        GTEST_SKIP() << "the default port is only tried in a network namespace, and none can be made";
    }
    Process server({"unshare", "-rn", "sh", "-c", R"(ip link set lo up; exec "$@")", "sh", server_program,
                    song("song.wav", 1), "--plain", "--no-cache"});
    EXPECT_EQ(server.read_line(), "rtsp://127.0.0.1:8554/song");
    server.await_message("--listen 0.0.0.0:8554");

    Process open({"unshare", "-rn", server_program, path("song.wav"), "--plain", "--no-cache", "--listen", "0.0.0.0"});
    open.await_message("in place of 0.0.0.0");
}

TEST_F(ServerProgram, WithFewDescriptorsItTurnsListenersAwayAndRecovers) {
    RunningServer server({song("song.wav", 1), "--workers", "1", "--max-listeners", "100"}, "127.0.0.1",
                         {"sh", "-c", R"(ulimit -n 48; exec "$@")", "sh"});
    server.process.await_message("descriptors for only 8 listeners");
    std::deque<RtspCaller> crowd;
    for (int i = 0; i < 80; ++i) {
        crowd.emplace_back(server.url);
    }
    EXPECT_EQ(crowd[7].ask("DESCRIBE").status, Status::ok);
    EXPECT_EQ(crowd[8].ask("DESCRIBE").status, Status::unavailable);
    crowd.clear();
    EXPECT_TRUE(eventually([&] { return server.metric("connections") == 0; }));
    EXPECT_EQ(run(listening_to(server.url)).status, 0);
}

TEST_F(ServerProgram, AUdpPortThatIsTakenStopsTheStartButNotAServerThatRuns) {
    std::deque<Socket> taken;
    while (taken.emplace_back(SOCK_DGRAM).port() % 2 != 0) {
    }
    const std::uint16_t port = taken.back().port();
    expect_failure(run({server_program, song("song.wav", 1), "--listen", "127.0.0.1:0", "--workers", "1", "--udp-port",
                        std::to_string(port)}),
                   1, fmt::format("port {}: Address already in use", port));

    asio::io_context context;
    Counters counters;
    const auto pair = UdpPortPair::open(context, asio::ip::address_v4::loopback(), port, false, counters);
    ASSERT_NE(pair, nullptr);
    EXPECT_NE(pair->ports().rtp, port);
}

class Limits : public ::testing::Test {
protected:
    Limits()
        : url(server.add("noise", track_of({.interleaved = white_noise(20 * sample_rate, 1)},
                                           {.bitrate = 256'000, .plain = true}))) {}
    ~Limits() override { server.stop(); }

    [[nodiscard]] Counters counters() const { return server.status().value_or(ServerStatus()).counters; }

    Server server{{.listen = {"127.0.0.1", 0}, .request_limit = 200ms, .write_limit = 500ms}};
    std::string url;
    std::string never_ready = server.offer("slow", [] { return std::make_shared<const GrowingTrack>(); });
    std::jthread thread{[this] { server.run(); }};
};

TEST_F(Limits, ARequestThatIsTooLargeOrTooSlowIsRefused) {
    const RtspCaller large(url);
    large.socket.send("OPTIONS * RTSP/1.0\r\nX: " + std::string(50'000, 'x'));
    EXPECT_THAT(large.socket.receive_all(), StartsWith("RTSP/1.0 400 "));

    const RtspCaller slow(url);
    slow.socket.send("OPTIONS * RTSP/1.0\r\nX: ");
    std::string answer;
    EXPECT_TRUE(
        eventually([&] { return slow.socket.send("x") && !(answer = slow.socket.receive(MSG_DONTWAIT)).empty(); }));
    EXPECT_THAT(answer, StartsWith("RTSP/1.0 408 "));
}

TEST_F(Limits, AListenerIsToldWhenItsTrackTakesTooLongToLoad) {
    EXPECT_EQ(RtspCaller(never_ready).ask("DESCRIBE").status, Status::unavailable);
}

TEST_F(Limits, AListenerThatStopsReadingIsDroppedAndNobodyElseMissesAPacket) {
    const Socket port(SOCK_DGRAM);
    const Socket reports(SOCK_DGRAM);
    port.set(SOL_SOCKET, SO_RCVBUF, 1 << 20);
    RtspCaller good(url);
    good.set_up({port.port(), reports.port()});
    good.ask("PLAY");

    RtspCaller stuck(url);
    stuck.socket.set(SOL_SOCKET, SO_RCVBUF, 1);
    for (int i = 0; i < 1500; ++i) {
        stuck.tell("DESCRIBE");
    }
    std::vector<std::uint8_t> sequence;
    while (counters().slow == 0 && sequence.size() < 900) {
        sequence.push_back(static_cast<std::uint8_t>(port.receive().at(3)));
    }
    EXPECT_EQ(counters().slow, 1);
    for (std::size_t i = 0; i < sequence.size(); ++i) {
        ASSERT_EQ(sequence[i], (sequence[0] + i) % 256);
    }
}

TEST_F(Limits, AudioGoesOnlyToTheAddressThatAskedAndSessionsHaveIdsOfTheirOwn) {
    const Socket own(SOCK_DGRAM, "127.0.0.5");
    const Socket other(SOCK_DGRAM, "127.0.0.6");
    RtspCaller caller(url, "127.0.0.5");
    const rtsp::Fields offer{
        {"Transport", fmt::format("RTP/AVP;destination=127.0.0.6;client_port={0}-{0}", own.port())}};
    const rtsp::Response answer = caller.ask("SETUP", offer);
    const auto transport = rtsp::parse_transport(field_of(answer, "Transport")).value_or(rtsp::Transport());
    other.connect({"127.0.0.1", transport.server_ports.value_or(rtsp::PortPair()).rtp});
    other.send(std::string(12, '\0'));
    caller.ask("PLAY");
    EXPECT_NE(own.receive(), "");
    EXPECT_EQ(other.receive(MSG_DONTWAIT), "");

    const std::string id = field_of(answer, "Session");
    EXPECT_THAT(id, ::testing::MatchesRegex("[0-9a-f]{32};.*"));
    EXPECT_EQ(RtspCaller(url).ask("PLAY", {{"Session", id}}).status, Status::session_not_found);
}

TEST_F(Limits, ListenersThatSharePortsEachGetTheirOwnStreamThroughANat) {
    constexpr std::size_t crowd = 100;  // More than there are slots.
    std::deque<Socket> named;
    std::deque<Socket> real;
    std::deque<RtspCaller> callers;
    for (std::size_t i = 0; i < crowd; ++i) {
        const std::uint16_t port = named.emplace_back(SOCK_DGRAM).port();
        const rtsp::Transport transport = callers.emplace_back(url).set_up({port, port});
        real.emplace_back(SOCK_DGRAM).connect({"127.0.0.1", transport.server_ports.value_or(rtsp::PortPair()).rtp});
        real.back().send(std::string(12, '\0'));
        callers.back().ask("PLAY");
        const std::string packet = real.back().receive();
        ByteReader ssrc({reinterpret_cast<const std::uint8_t*>(&packet.at(8)), 4});
        ASSERT_EQ(rtp::Ssrc{ssrc.u32()}, transport.ssrc) << i;
    }
}

}  // namespace
}  // namespace ghostnote::testing
