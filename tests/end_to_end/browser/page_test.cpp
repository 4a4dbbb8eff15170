// The listener's page and WHEP in real browsers, from another host, in network namespaces of the test's own.
#include "tests/end_to_end/browser/stand.hpp"
#include "tests/end_to_end/live/fixture.hpp"
#ifdef GHOSTNOTE_HAS_ENCRYPTION
#include "tests/support/tls/certificates.hpp"
#endif

namespace ghostnote::testing::listen_page {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;

const std::string udp_transport = tls::is_built() ? "webrtc" : "websocket";

bool has_both_tones(const Audio& heard) {
    return amplitude(heard, 0, left_hz) > 0.4 && amplitude(heard, 1, right_hz) > 0.4 &&
           amplitude(heard, 0, right_hz) < 0.02 && worst_glitch(heard) < 0.02;
}

class Visit : public ServerProgram {
protected:
    void SetUp() override {
        if (!Browser::is_available() || !std::filesystem::exists(module_file())) {
            GTEST_SKIP() << "Chromium is not installed, or the WebAssembly module was not built";
        }
        if (!TwoHosts::are_possible()) {
            GTEST_SKIP() << TwoHosts::impossible;
        }
        stand.emplace();
    }

    /// A plain stream is quick to make, and has no header.
    void serve_radio(const Words& flags = {"--plain"}) {
        stand->serve(joined({song("tones.wav", 2), "--radio"}, flags));
    }

    Browser& tap_play(const std::string& query = "") {
        Browser& page = stand->open_page(query);
        page.evaluate("document.getElementById('play').click()");
        return page;
    }

    void await_frames(const std::string& transport, int more = 25) {
        stand->browser->await("player.status.transport === '" + transport + "'");
        const std::string received = stand->browser->evaluate("player.status.counts.received");
        stand->browser->await(fmt::format("player.status.counts.received > {} + {}", received, more));
    }

    /// A loaded machine may break the sound off, so it may take more than one try.
    bool hears_both_tones() {
        return eventually([&] { return has_both_tones(stand->record(0.5)); });
    }

    bool server_sees(const std::string& transport, const std::string& query = "") {
        return eventually([&] {
            const nlohmann::json all = stand->listeners(query);
            return all.size() == 1 && all[0]["transport"] == transport && all[0]["address"] == TwoHosts::listener_ip4 &&
                   all[0].value("/frames/received"_json_pointer, 0) > 50;
        });
    }

    std::optional<Stand> stand;
};

TEST_F(Visit, PlaysTheRadioOnPlainHttpByWebRtcAndLoadsNothingElse) {
    serve_radio();
    Browser& page = tap_play();
    await_frames(udp_transport);
    EXPECT_TRUE(hears_both_tones());
    EXPECT_TRUE(server_sees(udp_transport));
    EXPECT_EQ(page.evaluate("[isSecureContext, player.status.output, navigator.mediaSession.metadata.title].join()"),
              "false,buffers,tones");
    EXPECT_EQ(page.evaluate("performance.getEntriesByType('resource').every((e) => e.name.includes(location.origin))"),
              "true");
    EXPECT_THAT(page.errors(), IsEmpty());
}

TEST_F(Visit, FallsBackToTheWebSocketWhereUdpIsBlocked) {
    stand->drop_udp();
    serve_radio();
    Browser& page = tap_play("?recover=none");
    await_frames("websocket", 150);
    EXPECT_TRUE(hears_both_tones());
    EXPECT_TRUE(server_sees("websocket"));
    EXPECT_THAT(page.evaluate("document.getElementById('transport').textContent"), HasSubstr("WebSocket"));
}

TEST_F(Visit, GoesBackToTheWebSocketWhenUdpStops) {
    serve_radio();
    tap_play("?recover=none");
    await_frames(udp_transport);
    stand->drop_udp();
    await_frames("websocket");
    EXPECT_TRUE(hears_both_tones());
}

#ifdef GHOSTNOTE_HAS_ENCRYPTION
TEST_F(Visit, GetsBackWhatTheKernelDrops) {
    stand->drop_udp("numgen inc mod 10 0");
    stand->serve({song("tones.wav", 240), "--plain", "--bitrate", "32"});
    Browser& page = tap_play();
    await_frames("webrtc");
    page.evaluate("player.seek(100)");  // Beyond what may have come by the WebSocket.
    // A reserve counts only as far as its first hole.
    EXPECT_TRUE(eventually([&] {
        return page.evaluate(
                   "(({ position, reserve, counts, transport }) => position > 100 && reserve > 5 && "
                   "counts.recovered > 20 && transport === 'webrtc')(player.status)") == "true";
    }));
}

TEST_F(Visit, UsesAWorkletOverHttpsAndNeedsTheListenersToken) {
    const Identity identity = make_identity({.hosts = {std::string(TwoHosts::sender_ip4)}});
    serve_radio({"--plain", "--tls-cert", scratch.write("cert.pem", identity.certificate), "--tls-key",
                 scratch.write("key.pem", identity.key), "--token", "a&b c+é", "--admin-token", "boss"});
    stand->scheme = "https";
    Browser& page = stand->start_browser({"--ignore-certificate-errors"});
    for (const char* query : {"", "?token=boss"}) {
        page.open(stand->url("/listen") + query);
        page.await("!document.getElementById('token-form').hidden");
    }
    tap_play("?token=a%26b%20c%2B%C3%A9");
    await_frames("webrtc");
    EXPECT_EQ(page.evaluate("player.status.output"), "worklet");
    EXPECT_TRUE(hears_both_tones());
    EXPECT_TRUE(server_sees("webrtc", "?token=boss"));
}

TEST_F(Visit, AStockWebRtcPlayerPlaysByWhep) {
    serve_radio();
    Browser& page = stand->start_browser();
    page.open(stand->url("/listen"));
    EXPECT_EQ(page.evaluate(R"((async () => {
        const peer = (globalThis.peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" }));
        peer.addTransceiver("video", { direction: "recvonly" });
        const { receiver } = peer.addTransceiver("audio", { direction: "recvonly" });
        const offer = await peer.createOffer();
        await peer.setLocalDescription({ ...offer, sdp: offer.sdp.replace("useinbandfec=1", "stereo=1") });
        const headers = { "Content-Type": "application/sdp" };
        const reply = await fetch("/whep/radio", { method: "POST", headers, body: peer.localDescription.sdp });
        await peer.setRemoteDescription({ type: "answer", sdp: await reply.text() });
        globalThis.session = reply.headers.get("Location");
        const stream = new MediaStream([receiver.track]);
        Object.assign(new Audio(), { srcObject: stream }).play();
        globalThis.source = new AudioContext({ sampleRate: 48000 }).createMediaStreamSource(stream);
        return reply.status;
    })())"),
              "201");
    // The browser's own jitter buffer stretches the sound as it likes, so this asks only for the right tones.
    EXPECT_TRUE(eventually([&] {
        const Audio heard = stand->record(0.5, "source");
        return amplitude(heard, 0, left_hz) > 0.3 && amplitude(heard, 1, right_hz) > 0.3 &&
               amplitude(heard, 0, right_hz) < 0.05;
    }));
    EXPECT_TRUE(eventually([&] {
        const nlohmann::json all = stand->listeners();
        return all.size() == 1 && all[0]["transport"] == "webrtc" && all[0].contains("jitter_ms");
    }));
    const std::string end = "fetch(session, { method: 'DELETE' }).then((reply) => reply.status)";
    EXPECT_EQ(page.evaluate(end), "200");
    EXPECT_EQ(page.evaluate(end), "404");
    page.await("peer.getReceivers()[1].transport.state === 'closed'");
    EXPECT_THAT(stand->listeners(), IsEmpty());
}

TEST_F(Visit, TheWebRtcPortAnswersOnlySignedChecksFromOneAddress) {
    serve_radio();
    const Outcome outcome = run(stand->hosts.on_sender({"python3", source_file("tests/end_to_end/browser/checks.py")}));
    EXPECT_EQ(outcome.out,
              "wrong password: silence\nfirst address: its own\nanother port: its own\n"
              "another address: silence\nwithout DTLS: silence\n")
        << outcome.err;
}
#endif

TEST_F(Visit, ComesBackByItselfAfterTheServerRestarts) {
    serve_radio();
    Browser& page = tap_play("?recover=none");
    await_frames(udp_transport);
    stand->server.reset();
    page.await("document.getElementById('status').dataset.state === 'reconnecting'");
    serve_radio();
    page.await("player.status.state === 'playing'");
    await_frames(udp_transport);
    EXPECT_TRUE(hears_both_tones());
}

TEST_F(Visit, AStreamThatIsOpenedDuringAnOutageWaitsForWhatTheServerThenHas) {
    serve_radio();
    Browser& page = tap_play();
    await_frames(udp_transport);
    stand->server.reset();
    page.evaluate("document.getElementById('ask-again').click()");
    stand->serve({song("other.wav", 120), "--plain", "--bitrate", "32"});
    page.await("player.status.state === 'playing' && player.status.duration");
    EXPECT_EQ(page.evaluate("location.search"), "?recover=none&stream=other");

    stand->serve({path("other.wav"), "--plain", "--bitrate", "32", "--token", "new"});
    page.await("!document.getElementById('token-form').hidden");
}

TEST_F(Visit, AnEarlyTapStartsTheSoundCardAndThePhonesPauseIsObeyed) {
    serve_radio();
    Browser& page = stand->start_browser();
    page.run_before_each_page(R"({
        const realFetch = fetch, allowed = new Promise((allow) => (globalThis.allowModule = allow));
        fetch = async (url, ...rest) => (String(url).endsWith('.wasm') && (await allowed), realFetch(url, ...rest));
        Audio = class extends Audio { constructor(url) { globalThis.element = super(url); } };
    })");
    page.open(stand->url("/listen?stream=radio"));
    EXPECT_EQ(page.evaluate("document.getElementById('play').click(); [player.output, element.paused].join()"),
              ",false");
    page.evaluate("allowModule()");
    await_frames(udp_transport);
    page.evaluate("element.pause()");
    page.await("player.status.state === 'paused'");
}

TEST_F(Visit, TheSwitchChangesWhatFillsTheVisitorsOwnLosses) {
    serve_radio({});
    Browser& page = tap_play();
    await_frames(udp_transport);
    page.evaluate("document.querySelector('#presets [value^=outage]').click()");
    EXPECT_EQ(page.evaluate("document.getElementById('ask-again').checked"), "false");
    page.evaluate("player.setNetwork('outage:300:600')");
    page.await("Object.keys(player.status.counts.sources).length > 1");
    // Stock Opus turns to noise in such a gap, and Ghostnote carries the tones on.
    const auto tone = [&] { return amplitude(stand->record(1.2), 1, right_hz); };
    EXPECT_TRUE(eventually([&] { return tone() > 0.44; }));
    page.evaluate("document.getElementById('repair').click()");
    EXPECT_LT(tone(), 0.38);

    EXPECT_EQ(page.evaluate(R"([0.2, 0.8, 0.8].map((share) => {
        const button = document.getElementById('repair'), { left, width } = button.getBoundingClientRect();
        button.dispatchEvent(new MouseEvent('click', { detail: 1, clientX: left + share * width }));
        return button.ariaChecked;
    }).join())"),
              "false,true,true");
}

TEST_F(Visit, TheSwitchMakesNoClick) {
    serve_radio();
    Browser& page = tap_play();
    await_frames(udp_transport);
    page.evaluate("setInterval(() => document.getElementById('repair').click(), 37)");
    EXPECT_TRUE(hears_both_tones());
}

TEST_F(Visit, PausesSeeksAndGoesOnToTheNextTrack) {
    stand->serve({song("été <b>#1.wav", 20), song("\xff.wav", 20), "--plain"});
    Browser& page = tap_play();
    await_frames(udp_transport);
    EXPECT_EQ(page.evaluate("document.getElementById('title').textContent"), "été <b>#1");
    page.evaluate("document.getElementById('play').click()");
    page.await("player.status.state === 'paused' && player.output.context.state === 'suspended'");
    page.evaluate("player.seek(19); document.getElementById('play').click()");
    page.await("player.status.stream === '/%FF' && player.status.state === 'playing'");
    EXPECT_TRUE(hears_both_tones());
    EXPECT_THAT(page.errors(), IsEmpty());
}

TEST_F(Visit, PlaysLiveSoundAt44100HzInAHiddenTab) {
    stand->server
        .emplace(stand->hosts.on_sender(
            {"bash", "-c",
             R"(exec "$0" --live - --plain --http 0.0.0.0:8080 < <(ffmpeg -v 0 -re -stream_loop -1 -i "$1" -t 200 -f wav -))",
             server_program, song("tones.wav", 2)}))
        .read_line();
    Browser& page = stand->start_browser();
    page.run_before_each_page(
        "AudioContext = class extends AudioContext { constructor() { super({ sampleRate: 44100 }); } }");
    tap_play("?stream=live");
    await_frames(udp_transport);
    page.hide();
    page.await("document.hidden");
    await_frames(udp_transport, 100);
    EXPECT_EQ(page.evaluate("player.output.context.sampleRate"), "44100");
    EXPECT_TRUE(hears_both_tones());
}

TEST_F(Visit, StartsUnaskedWhereTheBrowserAllowsThat) {
    serve_radio();
    stand->start_browser({"--autoplay-policy=no-user-gesture-required"}).open(stand->url("/listen?autoplay=1"));
    EXPECT_TRUE(server_sees(udp_transport));
}

TEST_F(Visit, SaysWhyAStreamCannotBePlayed) {
    serve_radio();
    Browser& page = tap_play("?stream=nothing");
    page.await("player.status.state === 'failed'");
    EXPECT_THAT(page.evaluate("document.getElementById('state').textContent"), HasSubstr("no such stream"));
    page.evaluate("player.setNetwork('burst:200:1'); document.getElementById('retry').click()");
    page.await("player.status.stream === 'radio'");
    page.await("player.status.failure.includes('percent')");
    page.evaluate("player.setNetwork('none'); player.play()");
    await_frames(udp_transport);
}

TEST_F(Visit, WithoutTheModuleSaysSoAndPlaysThePlainStream) {
    serve_radio();
    Browser& page = stand->start_browser();
    page.run_before_each_page(
        "{ const real = fetch; fetch = (url, ...rest) => real(String(url).replace('.wasm', '.gone'), ...rest); }");
    tap_play();
    page.await("player.status.state === 'playing' && player.status.position > 0.5");
    EXPECT_THAT(page.evaluate("document.getElementById('limitation').innerText"), HasSubstr("WebAssembly toolchain"));
    EXPECT_EQ(stand->listeners().at(0)["transport"], "http");
}

/// Firefox makes no sound without a card, so it gets a PulseAudio of its own, whose card is then listened to.
TEST_F(Visit, FirefoxPlaysToo) {
    if (!is_installed("firefox-esr") || !is_installed("pulseaudio")) {
        GTEST_SKIP() << "Firefox or PulseAudio is not installed";
    }
    serve_radio();
    const ScratchFolder home;
    home.write("user.js", "user_pref('media.autoplay.default', 0);\n");
    const Words environment{"HOME=" + home.path().string(), "XDG_RUNTIME_DIR=" + home.path().string(),
                            "PULSE_SERVER=unix:" + home / "pulse-socket"};
    Process pulse(
        stand->hosts.on_listener({"pulseaudio", "-n", "--exit-idle-time=-1", "--log-level=info", "--disable-shm", "-L",
                                  "module-null-sink rate=48000 norewinds=1", "-L",
                                  "module-native-protocol-unix auth-anonymous=1 socket=" + home / "pulse-socket"}),
        environment);
    pulse.await_message("Daemon startup complete");
    Process firefox(stand->hosts.on_listener({"firefox-esr", "--headless", "--no-remote", "--profile", home.path(),
                                              stand->url("/listen?autoplay=1&recover=none")}),
                    environment);
    EXPECT_TRUE(server_sees(udp_transport));
    EXPECT_TRUE(eventually([&] {
        run({"ffmpeg", "-y", "-f", "pulse", "-i", "null.monitor", "-t", "1", "-ar", "48000", out}, environment);
        return has_both_tones(last_seconds(read_clean(out), 1));
    }));
    firefox.signal(SIGTERM);
    firefox.finish();
}

}  // namespace
}  // namespace ghostnote::testing::listen_page
