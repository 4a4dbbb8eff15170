// /stream/NAME.opus, with real sockets and real players.
#include "server/net/server.hpp"
#include "server/status/listen_routes.hpp"
#include "tests/end_to_end/live/fixture.hpp"
#include "tests/support/browser.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

std::string plain_url(const RunningServer& server, std::string_view name) {
    return fmt::format("http://127.0.0.1:{}/stream/{}.opus", server.http_port, name);
}

/// Has asked for a stream, and has read nothing.
Socket plain_request(std::uint16_t port, std::string_view name) {
    Socket socket(SOCK_STREAM);
    socket.set(SOL_SOCKET, SO_RCVBUF, 4096);
    socket.connect({"127.0.0.1", port});
    socket.send(fmt::format("GET /stream/{}.opus HTTP/1.1\r\nHost: localhost\r\n\r\n", name));
    return socket;
}

class PlainPlayers : public ServerProgram {
protected:
    void SetUp() override {
        if (!is_installed("ffmpeg")) {
            GTEST_SKIP() << "ffmpeg is not installed";
        }
    }

    /// Decodes to `out`, and returns what ffmpeg says.
    std::string record(const Words& input_flags, const Words& output_flags = {}) {
        const Outcome outcome =
            run(joined(joined(joined({"ffmpeg", "-nostdin", "-y"}, input_flags), output_flags), {out}),
                {"no_proxy=127.0.0.1"});
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return outcome.err;
    }

    /// Its tone runs on through the joins of its tracks, which are a second long. At 440 Hz a pre-roll that was wrongly
    /// played would be a whole number of cycles, and would not show.
    Words radio() {
        for (const char* name : {"One.wav", "Two.wav"}) {
            write_audio(path(name), {.interleaved = sine(sample_rate, left_hz + 1)});
        }
        return {path("One.wav"), path("Two.wav"), "--radio", "--plain"};
    }
};

TEST_F(PlainPlayers, FfmpegGetsATrackToTheSampleAndCanSeekInIt) {
    const RunningServer server({song("a song.wav", 20), "--plain"});
    EXPECT_THAT(record({"-i", plain_url(server, "a%20song")}), HasSubstr("Duration: 00:00:20.0"));
    EXPECT_EQ(read_clean(out).samples(), 20 * sample_rate);
    expect_two_tones(read_clean(out), 20);
    record({"-ss", "18", "-i", plain_url(server, "a%20song")});
    expect_two_tones(read_clean(out), 2);
}

/// ffmpeg's timestamps count the pre-roll of each link, so the samples are counted here instead.
TEST_F(PlainPlayers, FfmpegPlaysThroughTheRadiosTitlesInEitherForm) {
    const RunningServer server(radio());
    for (const char* icy : {"1", "0"}) {
        const std::string said = record({"-v", "verbose", "-icy", icy, "-i", plain_url(server, "radio")},
                                        {"-af", "asetpts=N/SR/TB", "-t", "3"});
        EXPECT_EQ(said.find("StreamTitle: Two") != std::string::npos, icy == std::string("1")) << said;
        const Audio heard = read_clean(out);
        EXPECT_EQ(heard.samples(), 3 * sample_rate);
        EXPECT_NEAR(amplitude(heard, 0, left_hz + 1), 0.5, 0.02);
        EXPECT_LT(worst_glitch(last_seconds(heard, 2)), 0.02);
    }
}

TEST_F(PlainPlayers, FfmpegPlaysALiveInput) {
    write_audio(input, two_tones(1));
    const RunningServer server({"--live", "icecast", "--plain", input});
    record({"-i", plain_url(server, "live")}, {"-t", "4"});
    expect_ends_in_two_tones(out);
}

TEST_F(PlainPlayers, ChromiumShowsATracksLengthSeeksInItAndPlaysOnThroughTheRadio) {
    if (!Browser::is_available()) {
        GTEST_SKIP() << "chromium is not installed";
    }
    const RunningServer track({song("song.wav", 20), "--plain"});
    const RunningServer broadcast(radio());
    Browser browser;
    browser.open(plain_url(track, "song") + ".txt");  // Any page that has no policy on media will do.
    browser.evaluate(fmt::format("window.sound = new Audio('{}'); sound.play()", plain_url(track, "song")));
    EXPECT_NEAR(std::stod(browser.evaluate("sound.duration")), 20, 0.01);
    browser.evaluate("sound.currentTime = 19.5");
    browser.await("sound.ended");
    EXPECT_LT(std::stod(browser.evaluate("sound.played.end(0) - sound.played.start(0)")), 19);
    browser.evaluate(fmt::format("sound.src = '{}'; sound.play()", plain_url(broadcast, "radio")));
    browser.await("sound.currentTime > 2.5 || sound.error || sound.ended");
    EXPECT_EQ(browser.evaluate("Boolean(sound.error || sound.ended)"), "false");
}

TEST_F(ServerProgram, APlainStreamNeedsTheListenersTokenAndAKnownHost) {
    const RunningServer server({song("song.wav", 1), "--plain", "--token", "guest", "--admin-token", "boss"});
    EXPECT_EQ(server.get("/stream/song.opus").status, 401);
    EXPECT_EQ(server.get("/stream/song.opus?token=boss").status, 401);
    EXPECT_EQ(server.get("/stream/other.opus?token=guest").status, 404);
    EXPECT_EQ(server.get("/stream/song?token=guest").status, 404);
    EXPECT_EQ(server.send("POST /stream/song.opus?token=guest HTTP/1.0\r\n\r\n").status, 405);
    const WebPage whole = server.get("/stream/song.opus?token=guest");
    EXPECT_THAT(whole.head, HasSubstr(fmt::format("Content-Length: {}\r\n", whole.body.size())));
    EXPECT_THAT(server.send("HEAD /stream/song.opus?token=guest HTTP/1.0\r\n\r\n"),
                ::testing::FieldsAre(200, whole.head, ""));
    const RunningServer open({path("song.wav"), "--plain"});
    EXPECT_EQ(open.send("GET /stream/song.opus HTTP/1.0\r\nHost: rebound.example\r\n\r\n").status, 403);
}

TEST_F(ServerProgram, APlainStreamComesByHttpsToo) {
    if (!tls::is_built() || !is_installed("openssl")) {
        GTEST_SKIP() << "there is no OpenSSL";
    }
    run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj",
         "/CN=test", "-addext", "subjectAltName=DNS:localhost", "-keyout", path("key.pem"), "-out", path("cert.pem")});
    RunningServer server(
        {song("song.wav", 6), "--plain", "--tls-cert", path("cert.pem"), "--tls-key", path("key.pem")});
    server.trust = tls::client_context(contents(path("cert.pem")));
    const Audio heard = read_clean(scratch.write("heard.opus", server.get("/stream/song.opus").body));
    EXPECT_EQ(heard.samples(), 6 * sample_rate);
    expect_two_tones(heard, 6);
}

TEST_F(ServerProgram, APlainListenerIsListedAndCountedAndTakesAPlaceUntilItLeaves) {
    const RunningServer server({song("song.wav", 1), "--radio", "--plain", "--max-listeners", "1"});
    {
        const Socket listener = plain_request(server.http_port, "radio");
        EXPECT_THAT(listener.receive(), ::testing::StartsWith("HTTP/1.1 200"));
        EXPECT_TRUE(eventually([&] { return server.metric("stream_listeners{stream=\"radio\"}") == 1; }));
        const auto listed = nlohmann::json::parse(server.get("/status.json").body)["listeners"][0];
        EXPECT_EQ(listed["transport"], "http");
        EXPECT_EQ(listed["title"], "song");
        EXPECT_EQ(server.get("/stream/radio.opus").status, 503);
        EXPECT_EQ(RtspCaller(server.url).ask("DESCRIBE").status, rtsp::Status::unavailable);
    }
    EXPECT_TRUE(eventually([&] { return server.metric("connections") == 0; }));
    EXPECT_GT(server.metric("sent_bytes_total"), 1000);
}

/// Endless large packets, all of which are at hand.
class LoudBroadcast final : public StreamSource {
public:
    explicit LoudBroadcast(std::shared_ptr<const Track> track) : track_(std::move(track)) {}

    [[nodiscard]] State state() const override { return State::ready; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<Bytes> part(std::size_t) const override { return Bytes(); }
    [[nodiscard]] Cue cue_at(FrameIndex) const override { return {}; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override {
        return PacketRange{track_, frame, frame + 1, frame};
    }

private:
    std::shared_ptr<const Track> track_;
    StreamInfo info_{.broadcast = Broadcast{std::chrono::steady_clock::now()}};
};

TEST(PlainListeners, AStalledOneIsDroppedFromABroadcastButMayPauseATrack) {
    constexpr FrameIndex frames = 1000;
    const auto track = std::make_shared<Track>(Track{.facts = {.samples = frames * frame_samples}});
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        track->packets.push_back(Bytes(1200));
    }
    Server server({.listen = {"127.0.0.1", 0}, .workers = 1, .write_limit = std::chrono::milliseconds(300)});
    server.add("track", *track);
    server.offer("radio", [source = std::make_shared<LoudBroadcast>(track)] { return source; });
    ListenRoutes routes({}, server, {});
    const HttpServer http({"127.0.0.1", 0}, [&](const HttpRequest& request) { return routes.handle(request).value(); });
    const std::jthread serving([&](const std::stop_token& stop) {
        const std::stop_callback on_stop(stop, [&] { server.stop(); });
        server.run();
    });

    const Socket paused = plain_request(http.port(), "track");
    for (const std::uint64_t dropped : {1, 2}) {
        const Socket stalled = plain_request(http.port(), "radio");
        EXPECT_TRUE(eventually([&] { return server.status().value_or(ServerStatus()).counters.slow == dropped; }));
    }
    const ServerStatus status = server.status().value();
    EXPECT_EQ(status.listeners.size(), 1);
    EXPECT_LT(status.counters.bytes, track->packets.bytes() / 2);
    const std::string reply = paused.receive_all();
    EXPECT_THAT(reply.substr(0, 400), HasSubstr(fmt::format("Length: {}\r\n", reply.size() - reply.find("OggS"))));
}

}  // namespace
}  // namespace ghostnote::testing
