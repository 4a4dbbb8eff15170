// ghostnote-client and the library's examples, against a real server that has a certificate.
#include "tests/end_to_end/streaming/programs.hpp"

#include <csignal>

#include <nlohmann/json.hpp>
#include <sys/stat.h>

#include "tests/client/api/capture/findings.hpp"
#include "tests/support/tls/certificates.hpp"
#include "tests/support/two_hosts.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote {
namespace {

using testing::contents;
using ::testing::HasSubstr;
using testing::Identity;
using testing::make_identity;
using testing::Outcome;
using testing::Process;
using testing::run;
using testing::TwoHosts;
using Words = std::vector<std::string>;

Words joined(Words first, const Words& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

class EncryptedClient : public Programs {
protected:
    /// The server's flags for a certificate from the authority.
    [[nodiscard]] Words certified(const Words& hosts = {"127.0.0.1"}) const {
        const Identity identity = make_identity({.hosts = hosts, .issuer = &authority});
        return {"--tls-cert", scratch.write(hosts[0] + ".pem", identity.certificate), "--tls-key",
                scratch.write(hosts[0] + ".key", identity.key)};
    }

    static Words serving(const Words& flags, const std::string& address = "127.0.0.1:0") {
        return joined({server_program, "--listen", address, "--no-cache"}, flags);
    }

    /// The client's command, whose files have this name.
    [[nodiscard]] Words playing(const std::string& name, const Words& flags) const {
        return joined({client, "--ca", ca, "-o", path(name + ".wav"), "--stats", path(name + ".json")}, flags);
    }

    [[nodiscard]] nlohmann::json stats(const std::string& name) const {
        return nlohmann::json::parse(contents(path(name + ".json")));
    }

    /// Plays to the end, and gives the stats.
    nlohmann::json play(const std::string& name, const Words& flags) const {
        const Outcome outcome = run(playing(name, flags));
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        EXPECT_THAT(outcome.err, ::testing::Not(HasSubstr("no UDP")));
        return stats(name);
    }

    Identity authority = testing::make_authority();
    std::string ca = scratch.write("ca.pem", authority.certificate);
    std::string song = testing::stored_file("track-1.opus");  ///< Six seconds, called "Étude".
    testing::Capture songs_parts = testing::read_capture(testing::stored_file("stream-1.capture"));
};

TEST_F(EncryptedClient, ACaptureOfAWholeSessionHoldsNoTokenTitleOrAudio) {
    if (!testing::is_installed("dumpcap")) {
        GTEST_SKIP() << "dumpcap is not installed";
    }
    if (!TwoHosts::are_possible()) {
        GTEST_SKIP() << TwoHosts::impossible;
    }
    const TwoHosts hosts;
    const std::string address(TwoHosts::sender_ip4);
    const auto secrets_in_capture = [&](const Words& flags) {
        Process server(hosts.on_sender(serving(joined({song, "--token", "sesame"}, flags), address + ":0")));
        const std::string printed = server.read_line();
        const std::string stream = printed.substr(0, printed.find('?')) + "?token=sesame";
        Process capture(hosts.on_listener({"dumpcap", "-q", "-i", "eth0", "-a", "duration:100", "-w", "-"}));
        capture.await_message("File: ");
        const Outcome outcome = run(hosts.on_listener(playing("heard", {stream, "--loss", "random:10"})));
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        EXPECT_GT(stats("heard")["frames"]["retransmitted"], 0);
        capture.await_output(stats("heard")["bytes"]["audio"]);
        capture.signal(SIGINT);
        const std::string wire = capture.finish().out;
        const auto holds = [&wire](std::string_view text) { return wire.find(text) != std::string::npos; };
        return std::tuple(holds("sesame"), holds("Étude"),
                          std::ranges::any_of(songs_parts.packets, [&](ByteView packet) {
                              return packet.size() >= 24 && holds(text_of(packet.subspan(8, 16)));
                          }));
    };
    EXPECT_EQ(secrets_in_capture({}), std::tuple(true, true, true));
    EXPECT_EQ(secrets_in_capture(certified({address})), std::tuple(false, false, false));
}

TEST_F(EncryptedClient, WritesTheSameFilesAsAPlainSessionUnderTheSameLosses) {
    write_audio(input, compose(2, 1));
    const Words protected_input{input, "--expect-loss", "burst:20:3"};
    Process plain(serving(protected_input));
    Process secure(serving(joined(protected_input, certified())));
    const Words losses{"--loss", "burst:20:3", "--seed", "4", "--recover", "fec", "--buffer", "1500"};
    const auto plain_stats = play("plain", joined({plain.read_line()}, losses));
    EXPECT_EQ(play("secure", joined({secure.read_line()}, losses)), plain_stats);
    EXPECT_TRUE(contents(path("secure.wav")) == contents(path("plain.wav")));
    EXPECT_GT(plain_stats["frames"]["corrected"], 0);
    EXPECT_GT(plain_stats["frames"]["concealed"], 0);
}

TEST_F(EncryptedClient, AFifthLostEachWayLeavesTheFramesExact) {
    Process server(serving(joined({song}, certified())));
    const auto frames =
        play("heard", {server.read_line(), "--loss", "random:20", "--uplink-loss", "random:20"})["frames"];
    EXPECT_GT(frames["retransmitted"], 0);
    EXPECT_GE(frames["received"].get<int>() + frames["retransmitted"].get<int>(), 0.995 * frames["total"].get<int>());
}

TEST_F(EncryptedClient, PlaysAQueueOfMixedUrlsByUdpOrTcp) {
    write_audio(input, two_tones(1));
    Process plain(serving({input}));
    Process secure(serving(joined({input}, certified())));
    url = secure.read_line();
    const Words urls{url, plain.read_line(), url};
    for (const Words& flags : {Words(), Words{"--tcp"}}) {
        EXPECT_EQ(play("heard", joined(urls, flags))["frames"]["concealed"], 0);
        expect_two_tones(read_clean(path("heard.wav")), 3);
    }
}

TEST_F(EncryptedClient, PlaysTheRadio) {
    write_audio(input, two_tones(3));
    Process server(serving(joined({input, "--radio"}, certified())));
    const auto heard = play("heard", {server.read_line(), "--duration", "1.5", "--loss", "random:10"});
    EXPECT_EQ(heard["discarded"]["ignored"], 0);
    expect_two_tones(read_clean(path("heard.wav")), 1.5);
}

TEST_F(EncryptedClient, PlaysALiveInput) {
    if (!testing::is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    write_audio(input, two_tones(1));
    const std::string fifo = path("fifo");
    ASSERT_EQ(mkfifo(fifo.c_str(), 0600), 0);
    Process server(serving(joined({"--live", fifo}, certified())));
    url = server.read_line();
    Process source(
        {"ffmpeg", "-nostdin", "-y", "-v", "error", "-re", "-stream_loop", "60", "-i", input, "-f", "wav", fifo});
    const auto heard = play("heard", {url, "--duration", "4", "--loss", "random:10", "--buffer", "500"});
    EXPECT_GT(heard["frames"]["retransmitted"], 0);
    EXPECT_EQ(heard["discarded"]["ignored"], 0);
    EXPECT_GT(amplitude(read_clean(path("heard.wav")), 0, left_hz), 0.1) << "it may begin with silence";
}

TEST_F(EncryptedClient, SaysWhichCheckFailedAndWritesNoFile) {
    Process server(serving(joined({song}, certified())));
    Process other(serving(joined({song}, certified({"music.test"}))));
    Process plain(serving({song}));
    url = server.read_line();
    const std::string stranger = scratch.write("stranger.pem", testing::make_authority("Another").certificate);
    expect_failure(run({client, url, "-o", out}), 1, "certificate is not trusted: its issuer is unknown");
    expect_failure(run({client, url, "-o", out, "--ca", stranger}, {"SSL_CERT_FILE=" + ca}), 1, "is not trusted");
    expect_failure(run({client, other.read_line(), "-o", out, "--ca", ca}), 1, "does not match the host's IP address");
    expect_failure(run({client, "rtsps" + plain.read_line().substr(4), "-o", out}), 1, "does not speak TLS");
    expect_failure(run({client, url, "-o", out, "--ca", path("none.pem")}), 1, "none.pem: cannot read");
    expect_failure(run({client, url, "-o", out, "--ca", song}), 1, "holds no certificate");
    EXPECT_FALSE(std::filesystem::exists(out));
}

TEST_F(EncryptedClient, TrustsTheSystemsStoreAndChecksAName) {
    Process server(serving(joined({song}, certified({"localhost"}))));
    url = server.read_line();
    url.replace(url.find("127.0.0.1"), 9, "localhost");
    const Outcome outcome = run({client, url, "-o", out, "--duration", "0.2"}, {"SSL_CERT_FILE=" + ca});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
}

TEST_F(EncryptedClient, BothLevelsOfTheLibraryPlayAndCheck) {
    write_audio(input, two_tones(1));
    Process server(serving(joined({input}, certified())));
    Process plain(serving({input}));
    url = server.read_line();
    const std::string record = testing::built_file("tests/client/api/example-record");
    const std::string wanted = run({record, plain.read_line()}).out;
    EXPECT_EQ(wanted.size(), 4U * sample_rate);
    for (const std::string& example : {record, testing::built_file("tests/client/api/example-own_sockets")}) {
        const Outcome outcome = run({example, url, ca});
        EXPECT_TRUE(outcome.out == wanted) << outcome.err;
        EXPECT_THAT(outcome.err, ::testing::Not(HasSubstr("no UDP")));
        expect_failure(run({example, url}), 1, "certificate is not trusted");
    }
}

}  // namespace
}  // namespace ghostnote
