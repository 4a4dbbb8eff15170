// Live inputs with the real programs and libraries at their other end.
#include <cstdlib>

#include <sys/stat.h>

#include "tests/server/input/fixture.hpp"
#include "tests/server/input/origin.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

/// The amplitude of 1 kHz in the second quarter of the first second.
double tone_in(const InputRecord& record) {
    constexpr std::size_t quarter = sample_rate / 4;
    return record.sound.size() < 2 * quarter ? 0
                                             : amplitude_at(std::span(record.sound).subspan(quarter, quarter), 1000);
}

class FfmpegSource : public ::testing::Test {
protected:
    void SetUp() override {
        if (!is_installed("ffmpeg")) {
            GTEST_SKIP() << "ffmpeg is not installed";
        }
    }

    static Process sending(const IcecastServer& server, double seconds, std::vector<std::string> flags) {
        flags.insert(flags.end(), {"-metadata", "title=Tone", "-ice_name", "Studio",
                                   fmt::format("icecast://source:secret@127.0.0.1:{}/live", server.http.port())});
        return Process(ffmpeg_tone(1000, 44'100, seconds, flags), {"no_proxy=*"});
    }
};

TEST_F(FfmpegSource, AllOfItsSoundIsHeardWithItsTitles) {
    for (const char* container : {"mp3", "ogg"}) {
        IcecastServer server({.source = "icecast", .admin_token = "secret"});
        const Outcome outcome = sending(server, 1, {"-f", container}).finish();
        ASSERT_EQ(outcome.status, 0) << outcome.err;
        const InputRecord record = server.sink.with_notice("the source at");
        EXPECT_NEAR(record.sound.size(), 1.02 * sample_rate, 0.03 * sample_rate) << record.log;
        EXPECT_NEAR(tone_in(record), 0.125, 0.01) << container;
        EXPECT_THAT(record.titles, ::testing::ElementsAre("Studio||", "Tone||"));
    }
}

/// With SOURCE, ffmpeg never reads the reply, so its exit resets the connection and loses what it has not yet sent.
TEST_F(FfmpegSource, ItsLegacyMethodIsHeardToo) {
    IcecastServer server;
    const Process source = sending(server, 600, {"-af", "arealtime", "-legacy_icecast", "1", "-f", "mp3"});
    EXPECT_NEAR(tone_in(server.sink.with_values(sample_rate / 2)), 0.125, 0.01);
}

/// GStreamer's shout2send is libshout, which Mixxx and MPD use too.
TEST(InputPeers, LibshoutIsAnIcecastSource) {
    if (!is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    IcecastServer server;
    const Process source({"gst-launch-1.0", "audiotestsrc", "freq=1000", "volume=0.125", "is-live=true", "!",
                          "lamemp3enc", "!", "taginject", "tags=title=Tone,artist=Band", "!", "shout2send",
                          "ip=127.0.0.1", "mount=/live", fmt::format("port={}", server.http.port())});
    EXPECT_NEAR(tone_in(server.sink.with_values(sample_rate / 2)), 0.125, 0.01);
    const InputRecord record = server.sink.when([](const InputRecord& so_far) {
        return so_far.sound.size() > 10 * sample_rate || std::ranges::count(so_far.titles, "Band - Tone||") > 0;
    });
    EXPECT_THAT(record.titles, Contains("Band - Tone||"));
}

class Liquidsoap : public ::testing::Test {
protected:
    void SetUp() override {
        if (!is_installed("liquidsoap")) {
            GTEST_SKIP() << "liquidsoap is not installed";
        }
    }

    /// Plays a tone, which is called `s`, to this output. Its title is set again and again.
    Process playing(const std::string& output) const {
        const std::string script = R"(
            settings.init.allow_root.set(true)
            s = insert_metadata(sine(amplitude=0.125, 1000.))
            thread.run(every=0.3, {s.insert_metadata([("title", "Été"), ("artist", "A & B")])})
        )";
        return Process({"liquidsoap", scratch.write("tone.liq", script + output)});
    }

    ScratchFolder scratch;
};

TEST_F(Liquidsoap, IsAnIcecastSourceWithTitles) {
    IcecastServer server;
    const Process source = playing(fmt::format(
        R"(output.icecast(%mp3, host="127.0.0.1", port={}, mount="live", encoding="UTF-8", s))", server.http.port()));
    EXPECT_NEAR(tone_in(server.sink.with_values(sample_rate / 2)), 0.125, 0.01);
    const InputRecord record = server.sink.when([](const InputRecord& so_far) {
        return so_far.sound.size() > 10 * sample_rate || std::ranges::count(so_far.titles, "Été|A & B|") > 0;
    });
    EXPECT_THAT(record.titles, Contains("Été|A & B|"));
}

TEST_F(Liquidsoap, WritesWavToAFifo) {
    const std::string fifo = scratch / "sound";
    ASSERT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
    RecordingSink sink;
    const auto input = sink.start({.source = fifo});
    const Process source = playing(fmt::format(R"(output.file(%wav, "{}", s))", fifo));
    EXPECT_NEAR(tone_in(sink.with_values(sample_rate / 2)), 0.125, 0.002);
}

/// `openssl s_server`, which serves a file under a certificate that it has signed itself.
class TlsRelay : public ::testing::Test {
protected:
    void SetUp() override {
        if (!is_installed("openssl")) {
            GTEST_SKIP() << "openssl is not installed";
        }
        ::setenv("no_proxy", "*", 1);
        ::unsetenv("SSL_CERT_FILE");
    }

    void TearDown() override { ::unsetenv("SSL_CERT_FILE"); }

    /// Returns the file's URL on localhost.
    std::string serve_as(const std::string& name) {
        const std::string key = scratch / "key.pem";
        run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj",
             "/CN=" + name, "-addext", "subjectAltName=DNS:" + name, "-keyout", key, "-out", certificate});
        scratch.write("sound.wav", wav_start() + pcm_16({1, 2}));
        server.emplace(std::vector<std::string>{"env", "-C", scratch.path(), "openssl", "s_server", "-WWW", "-accept",
                                                "127.0.0.1:0", "-cert", certificate, "-key", key});
        std::string line;
        while (!line.starts_with("ACCEPT")) {
            line = server->read_line();
        }
        return "https://localhost" + line.substr(line.rfind(':')) + "/sound.wav";
    }

    void expect_refusal(const std::string& cause) {
        const InputRecord record = sink.with_notice("trying again");
        EXPECT_THAT(record.log, HasSubstr(cause));
        EXPECT_THAT(record.sound, ::testing::IsEmpty());
    }

    ScratchFolder scratch;
    std::string certificate = scratch / "certificate.pem";
    std::optional<Process> server;
    RecordingSink sink;
};

TEST_F(TlsRelay, ATrustedServerIsHeard) {
    ::setenv("SSL_CERT_FILE", certificate.c_str(), 1);
    const auto input = sink.start({.source = serve_as("localhost"), .first_retry = std::chrono::minutes(1)});
    EXPECT_EQ(sink.with_sources_ended(1).sound, as_floats({1, 2}));
}

TEST_F(TlsRelay, AnUnknownCertificateIsRefused) {
    const auto input = sink.start({.source = serve_as("localhost")});
    expect_refusal("certificate");
}

TEST_F(TlsRelay, AnotherHostsCertificateIsRefused) {
    ::setenv("SSL_CERT_FILE", certificate.c_str(), 1);
    const auto input = sink.start({.source = serve_as("other.example")});
    expect_refusal("certificate");
}

TEST_F(TlsRelay, ARedirectionIsCheckedToo) {
    Origin origin;
    const std::string url = serve_as("localhost");
    const auto input = sink.start({.source = "http://" + origin.authority()});
    origin.answer("HTTP/1.0 302 Found\r\nLocation: " + url + "\r\n\r\n");
    expect_refusal("certificate");
}

/// ALSA has nothing but the configuration that a test gives it.
class CardRecording : public ::testing::Test {
protected:
    void SetUp() override {
        if (std::filesystem::exists("/dev/dsp")) {
            GTEST_SKIP() << "an OSS device cannot be hidden";
        }
        ::setenv("JACK_NO_START_SERVER", "1", 1);
        ::setenv("JACK_DEFAULT_SERVER", "none", 1);
    }

    void configure(const std::string& text) const {
        ::setenv("ALSA_CONFIG_PATH", scratch.write("alsa.conf", text).c_str(), 1);
    }

    /// Two cards, of which "desk" records these floats as fast as it can.
    void plug_in(const std::vector<float>& sound) const {
        const std::string file =
            scratch.write("card.raw", {reinterpret_cast<const char*>(sound.data()), sound.size() * sizeof(float)});
        configure(fmt::format(R"(pcm.default {{ type null }}
                                 pcm.desk {{ type file; slave.pcm {{ type null }}; file "/dev/null"; infile "{}" }})",
                              file));
    }

    ScratchFolder scratch;
    RecordingSink sink{2};
};

TEST_F(CardRecording, TheNamedCardsSoundReachesTheSink) {
    std::vector<float> sound(sample_rate / 2);
    for (std::size_t i = 0; i < sound.size(); ++i) {
        sound[i] = static_cast<float>(i) / sample_rate;
    }
    plug_in(sound);
    const auto input = sink.start({.source = "card:DES"});
    InputRecord record = sink.with_values(sound.size());
    sink.open = false;
    record.sound.resize(sound.size());
    EXPECT_TRUE(record.sound == sound);
    EXPECT_THAT(record.log, HasSubstr("recording from \"desk\""));
}

TEST_F(CardRecording, AWrongNameGetsTheListOfCards) {
    plug_in({0});
    EXPECT_THAT(error_from([&] { sink.start({.source = "card:other"}); }),
                AllOf(HasSubstr("card:other: no sound card has that name"), HasSubstr("\"desk\"")));
}

TEST_F(CardRecording, NoCardIsAnErrorAtOnce) {
    for (const char* configuration : {"", "pcm.default { type no_such_kind }"}) {
        configure(configuration);
        EXPECT_THAT(error_from([&] { sink.start({.source = "card"}); }), HasSubstr("card: there is no sound card"));
    }
}

}  // namespace
}  // namespace ghostnote::testing
