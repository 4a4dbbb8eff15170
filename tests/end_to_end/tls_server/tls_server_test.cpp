// ghostnote-server with a certificate.
#include "proto/datagram.hpp"
#include "proto/srtp/session.hpp"
#include "server/certificate/certificate.hpp"
#include "server/net/server.hpp"
#include "server/status/http_server.hpp"
#include "tests/end_to_end/operating/cluster.hpp"
#include "tests/support/tls/certificates.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using ::testing::StartsWith;

/// A listener whose audio comes by SRTP.
class SrtpCaller {
public:
    SrtpCaller(RtspCaller connection, const tls::Context& trust) : caller(std::move(connection)) {
        caller.socket.start_tls(trust);
        srtp::Keys keys;
        std::tie(transport, keys) = caller.set_up_srtp({port.port(), port.port()});
        protection = srtp::Session(keys.client, keys.server);
        caller.ask("PLAY");
    }

    /// Whether the next datagram is authentic.
    bool hears(const Socket& on) {
        const std::string text = on.receive();
        Bytes bytes(text.begin(), text.end());
        return protection.unprotect(bytes).has_value();
    }

    /// The same for one that is sent from now on.
    bool still_hears() {
        while (!port.receive(MSG_DONTWAIT).empty()) {
        }
        return hears(port);
    }

    RtspCaller caller;
    Socket port{SOCK_DGRAM};
    rtsp::Transport transport;
    srtp::Session protection{{}, {}};
};

class TlsServer : public ServerProgram {
protected:
    TlsServer() { install(identity); }

    void install(const Identity& pair) const {
        scratch.write("cert.pem", pair.certificate);
        scratch.write("key.pem", pair.key);
    }

    [[nodiscard]] std::vector<std::string> with_tls(std::vector<std::string> flags) const {
        flags.insert(flags.end(), {"--tls-cert", files.chain, "--tls-key", files.key});
        return flags;
    }

    RunningServer& start(const std::vector<std::string>& flags) {
        running_.emplace(with_tls(flags)).trust = trust;
        return *running_;
    }

    RunningServer& start_radio() { return start({song("song.wav", 1), "--radio", "--plain"}); }

    static rtsp::Status options(const std::string& stream, const tls::Context& trusted) {
        RtspCaller caller(stream);
        caller.socket.start_tls(trusted);
        return caller.ask("OPTIONS").status;
    }

    Identity identity = make_identity();
    tls::Context trust = tls::client_context(identity.certificate);
    CertificateFiles files{path("cert.pem"), path("key.pem")};

private:
    std::optional<RunningServer> running_;
};

TEST_F(TlsServer, GivesOnlyEncryptedAddressesAndRefusesPlainText) {
    RunningServer& server = start({song("song.wav", 1), "--plain"});
    EXPECT_THAT(server.url, StartsWith("rtsps://"));
    EXPECT_THAT(server.process.await_message("status page"), HasSubstr("https://"));
    EXPECT_EQ(nlohmann::json::parse(server.get("/tracks.json").body)["tracks"][0]["url"], server.url);
    EXPECT_EQ(server.send("GET / HTTP/1.0\r\nHost: music.example\r\n\r\n").status, 200);
    EXPECT_EQ(server.get("/" + std::string(20'000, 'a')).status, 431);

    EXPECT_EQ(RtspCaller(server.url).ask("DESCRIBE").status, rtsp::Status::tls_required);
    server.trust = nullptr;
    EXPECT_EQ(server.get("/tracks.json").body, "This port speaks only HTTPS.\n");
}

TEST_F(TlsServer, EndsItsTlsProperlyAfterARefusalAndWhenItStops) {
    RunningServer& server = start_radio();
    RtspCaller garbled(server.url);
    garbled.socket.start_tls(trust);
    garbled.socket.send("GET / HTTP/1.1\r\n\r\n");
    EXPECT_THAT(garbled.socket.receive_all(), StartsWith("RTSP/1.0 400"));
    EXPECT_TRUE(garbled.socket.has_close_notify());

    const SrtpCaller listener(RtspCaller(server.url), trust);
    EXPECT_EQ(server.stop().status, 0);
    EXPECT_EQ(listener.caller.socket.receive_all(), "");
    EXPECT_TRUE(listener.caller.socket.has_close_notify());
}

TEST_F(TlsServer, CountsForgedDatagramsAndFollowsOnlyAnAuthenticProbe) {
    const RunningServer& server = start_radio();
    SrtpCaller listener(RtspCaller(server.url), trust);
    Bytes probe;
    rtp::write(rtp::probe(listener.transport.ssrc.value()), probe);
    const Socket other(SOCK_DGRAM);
    other.connect({"127.0.0.1", listener.transport.server_ports.value().rtp});
    other.send(text_of(probe));
    other.send("nobody's");
    EXPECT_TRUE(eventually([&] { return server.metric("packets_rejected_total") == 2; }));
    EXPECT_TRUE(listener.still_hears());
    EXPECT_EQ(other.receive(MSG_DONTWAIT), "");

    ASSERT_TRUE(listener.protection.protect(probe));
    other.send(text_of(probe));
    EXPECT_TRUE(listener.hears(other));
}

TEST_F(TlsServer, AHangupRenewsTheCertificateAndDropsNobodyAndABadOneChangesNothing) {
    RunningServer& server = start_radio();
    SrtpCaller listener(RtspCaller(server.url), trust);
    const Identity renewed = make_identity();
    install({renewed.certificate, identity.key});
    server.process.signal(SIGHUP);
    EXPECT_THAT(server.process.await_message("the old certificate stays"), HasSubstr("does not match"));
    EXPECT_EQ(options(server.url, trust), rtsp::Status::ok);

    install(renewed);
    server.process.signal(SIGHUP);
    server.process.await_message("has been read again");
    server.trust = tls::client_context(renewed.certificate);
    EXPECT_EQ(options(server.url, server.trust), rtsp::Status::ok);
    EXPECT_EQ(server.metric("listeners"), 1);
    EXPECT_THAT(error_from([&] { options(server.url, trust); }), HasSubstr("not trusted"));
    EXPECT_TRUE(eventually([&] { return server.metric("dropped_total{reason=\"handshake\"}") == 1; }));
    EXPECT_TRUE(listener.still_hears());
    EXPECT_EQ(listener.caller.ask("GET_PARAMETER").status, rtsp::Status::ok);
}

TEST_F(TlsServer, EachFaultOfTheFilesGetsOneLine) {
    const auto outcome = [&] { return run(with_tls({server_program, "song.wav", "--listen", "127.0.0.1:0"})); };
    install({identity.certificate, make_identity().key});
    expect_failure(outcome(), 1, "key.pem does not match the certificate");
    install({identity.certificate, make_identity({.rsa = true}).key});
    expect_failure(outcome(), 1, "key.pem does not match the certificate");
    install(make_identity({.valid_from = -48h, .valid_until = -24h}));
    expect_failure(outcome(), 1, "cert.pem expired on 20");
    install({identity.key, identity.certificate});
    expect_failure(outcome(), 1, "cert.pem holds no certificate");
    install({identity.certificate + identity.certificate.substr(0, 200), identity.key});
    expect_failure(outcome(), 1, "cannot use the certificate");
    install({identity.certificate, identity.certificate});
    expect_failure(outcome(), 1, "key.pem holds no private key");
    files.key = path("missing.pem");
    expect_failure(outcome(), 1, "missing.pem: No such file");
    files.key = scratch.path();
    expect_failure(outcome(), 1, "not a regular file");
    expect_failure(run({server_program, "song.wav", "--tls-cert", files.chain}), 2, "--tls-key");
    if (!is_installed("openssl")) {
        GTEST_SKIP() << "openssl is not installed";
    }
    files.key = path("locked.pem");
    run({"openssl", "pkey", "-in", scratch.write("open.pem", identity.key), "-aes128", "-passout", "pass:word", "-out",
         files.key});
    expect_failure(outcome(), 1, "locked.pem is encrypted");
}

TEST_F(TlsServer, SendsTheWholeChainFromLinksAsCertbotMakesThem) {
    const Identity root = make_authority();
    const Identity middle = make_identity({.hosts = {"middle"}, .issuer = &root, .is_authority = true});
    const Identity leaf = make_identity({.issuer = &middle, .rsa = true});
    install({leaf.certificate + middle.certificate, leaf.key});
    files = {path("fullchain.pem"), path("privkey.pem")};
    std::filesystem::create_symlink("cert.pem", files.chain);
    std::filesystem::create_symlink("key.pem", files.key);
    EXPECT_EQ(options(start_radio().url, tls::client_context(root.certificate)), rtsp::Status::ok);
}

TEST_F(TlsServer, TakesTheManualsCertificateAndNeedsTls12WithForwardSecrecy) {
    if (!is_installed("openssl")) {
        GTEST_SKIP() << "openssl is not installed";
    }
    const std::string manual = contents(source_file("docs/operating.md"));
    const std::size_t at = manual.find("openssl req -x509");
    const std::string recipe = manual.substr(at, manual.find('\n', at) - at);
    ASSERT_EQ(run({"sh", "-c", "cd \"$0\" && " + recipe, scratch.path()}).status, 0);
    trust = tls::client_context(contents(files.chain));
    RunningServer& server = start_radio();
    EXPECT_EQ(options(server.url, trust), rtsp::Status::ok);

    install(make_identity({.rsa = true}));
    server.process.signal(SIGHUP);
    server.process.await_message("has been read again");
    const auto connects = [&](const char* version, const char* ciphers) {
        return run({"openssl", "s_client", "-connect", rtsp::write(authority_in(server.url)), version, "-cipher",
                    ciphers})
                   .status == 0;
    };
    EXPECT_TRUE(connects("-tls1_3", "ALL"));
    EXPECT_TRUE(connects("-tls1_2", "ALL"));
    EXPECT_FALSE(connects("-tls1_2", "kRSA"));
    EXPECT_FALSE(connects("-tls1_1", "ALL:@SECLEVEL=0"));
}

TEST_F(TlsServer, AHandshakeTakesAPlaceAndHasTheTimeOfARequest) {
    const auto certificate = std::make_shared<ServerCertificate>(files);
    Server server({.listen = {"127.0.0.1", 0}, .max_listeners = 1, .certificate = certificate, .request_limit = 1s});
    const HttpServer pages(
        {"127.0.0.1", 0}, [](const HttpRequest&) { return HttpReply(); }, 100ms, certificate);
    const std::string stream = rtsp::write(rtsp::Url{server.address()});
    const std::jthread thread([&](const std::stop_token& stop) {
        const std::stop_callback stopper(stop, [&] { server.stop(); });
        server.run();
    });
    const RtspCaller stalled(stream);
    stalled.socket.send("\x16\x03\x01");
    RtspCaller check(stream);
    check.url = "*";
    EXPECT_EQ(check.ask("OPTIONS").status, rtsp::Status::unavailable);
    EXPECT_EQ(stalled.socket.receive_all(), "");
    EXPECT_EQ(server.status().value().counters.slow, 1);

    EXPECT_TRUE(eventually([&] { return options(stream, trust) == rtsp::Status::ok; }));
    const Socket silent(SOCK_STREAM);
    silent.connect({"127.0.0.1", pages.port()});
    EXPECT_EQ(silent.receive_all(), "");
}

TEST_F(TlsServer, AFullServerSaysSoInsideTls) {
    const RunningServer& server = start({song("song.wav", 1), "--plain", "--max-listeners", "1"});
    const SrtpCaller first(RtspCaller(server.url), trust);
    EXPECT_EQ(options(server.url, trust), rtsp::Status::unavailable);
}

TEST_F(TlsServer, FfmpegPlaysAndStopsByItself) {
    if (!is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    const std::string stream = start({song("song.wav", 2), "--token", "secret"}).url + "?token=secret";
    const Outcome outcome = run({"ffmpeg", "-nostdin", "-y", "-i", stream, out}, {"no_proxy=*"});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 2);
}

TEST_F(TlsServer, GStreamerPlaysAndStopsByItself) {
    if (!is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    const std::string stream = start({song("song.wav", 2), "--token", "secret"}).url + "?token=secret";
    const Outcome outcome = run({"gst-launch-1.0", "rtspsrc", "location=" + stream, "tls-validation-flags=0", "!",
                                 "rtpopusdepay", "!", "opusdec", "!", "wavenc", "!", "filesink", "location=" + out});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 2);
}

TEST_F(TlsServer, AnIcecastSourceSendsByHttps) {
    if (!is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    RunningServer& server = start({"--live", "icecast", "--admin-token", "secret"});
    const auto has_sound = [&] {
        return server.get("/metrics?token=secret").body.find("\nghostnote_live_input_up 1") != std::string::npos;
    };
    EXPECT_EQ(server.send("PUT /live HTTP/1.0\r\n\r\n").status, 401);
    const Process source(
        {"ffmpeg", "-nostdin", "-v", "error", "-re", "-f", "lavfi", "-i", "sine=duration=100", "-f", "mp3", "-tls", "1",
         fmt::format("icecast://source:secret@127.0.0.1:{}/live", server.http_port)},
        {"no_proxy=*"});
    EXPECT_TRUE(eventually(has_sound));
    source.signal(SIGINT);
    server.process.await_message("the source at 127.0.0.1 has left");
}

/// GStreamer's shout2send is libshout, which Mixxx and MPD use too.
TEST_F(TlsServer, LibshoutFindsOutByItselfThatItNeedsTls) {
    if (!is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    const RunningServer& server = start({"--live", "icecast"});
    const Process source({"gst-launch-1.0", "audiotestsrc", "is-live=true", "!", "lamemp3enc", "!", "shout2send",
                          "ip=localhost", "mount=/live", fmt::format("port={}", server.http_port)},
                         {"SSL_CERT_FILE=" + files.chain});
    EXPECT_TRUE(eventually([&] { return server.metric("live_input_up") == 1; }));
}

TEST_F(TlsServer, TheProxysPreambleMayComeTogetherWithTheHandshake) {
    const RunningServer& server = start({song("song.wav", 1), "--plain", "--proxy", "127.0.0.1"});
    RtspCaller caller(server.url);
    caller.socket.set(IPPROTO_TCP, TCP_CORK, 1);
    caller.socket.send("PROXY TCP4 127.0.0.1 127.0.0.1 1 2\r\n");
    SrtpCaller listener(std::move(caller), trust);
    EXPECT_EQ(listener.transport.source, "127.0.0.1");
    EXPECT_TRUE(listener.still_hears());
}

TEST_F(TlsServer, WorksBehindTheShippedHaproxyWhoseHealthCheckItPasses) {
    if (!is_installed("haproxy")) {
        GTEST_SKIP() << "haproxy is not installed";
    }
    Cluster cluster(scratch, with_tls({song("song.wav", 1), "--radio", "--plain", "--proxy", "127.0.0.1"}));
    // By the time that HAProxy has given up on the second server, it has checked the first.
    cluster.servers[1].stop();
    EXPECT_THAT(cluster.haproxy->await_message("two is DOWN"), ::testing::Not(HasSubstr("one is DOWN")));
    SrtpCaller listener(RtspCaller(cluster.url), trust);
    EXPECT_EQ(listener.transport.source, "127.0.0.2");
    EXPECT_TRUE(listener.still_hears());
}

}  // namespace
}  // namespace ghostnote::testing
