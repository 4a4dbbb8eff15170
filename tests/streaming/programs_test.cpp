// The built programs, with each other and with stock players.
#include <complex>
#include <csignal>
#include <numbers>

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <poll.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "client/driver/client.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote {
namespace {

using ::testing::AllOf;
using testing::contents;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::MatchesRegex;
using testing::Outcome;
using testing::Process;
using testing::run;

const std::string tool = GHOSTNOTE_BIN "/ghostnote";
const std::string server_program = GHOSTNOTE_BIN "/ghostnote-server";
const std::string client = GHOSTNOTE_BIN "/ghostnote-client";

constexpr double left_hz = 440;
constexpr double right_hz = 1000;

Audio two_tones(int seconds) {
    const auto left = testing::sine(seconds * sample_rate, left_hz);
    const auto right = testing::sine(seconds * sample_rate, right_hz);
    Audio audio{.channels = 2};
    for (std::size_t i = 0; i < left.size(); ++i) {
        audio.interleaved.insert(audio.interleaved.end(), {left[i], right[i]});
    }
    return audio;
}

/// The amplitude of a tone in one channel. Each tenth of a second is measured alone, so a gap costs only its length.
double amplitude(const Audio& audio, int channel, double hz) {
    constexpr std::size_t block = sample_rate / 10;
    double total = 0;
    for (std::size_t start = 0; start + block <= audio.samples(); start += block) {
        std::complex<double> sum;
        for (std::size_t i = start; i < start + block; ++i) {
            const double value = audio.interleaved[i * audio.channels + channel];
            sum += value * std::polar(1.0, 2 * std::numbers::pi * hz * static_cast<double>(i) / sample_rate);
        }
        total += 2 * std::abs(sum);
    }
    return total / static_cast<double>(audio.samples());
}

void expect_two_tones(const Audio& audio, double seconds) {
    ASSERT_EQ(audio.channels, 2);
    EXPECT_NEAR(static_cast<double>(audio.samples()) / sample_rate, seconds, 0.1);
    EXPECT_GT(amplitude(audio, 0, left_hz), 0.4);
    EXPECT_GT(amplitude(audio, 1, right_hz), 0.4);
    EXPECT_LT(amplitude(audio, 0, right_hz), 0.02);
    EXPECT_LT(amplitude(audio, 1, left_hz), 0.02);
}

Audio read_clean(const std::string& path) {
    return read_audio(path, [](std::string_view warning) { ADD_FAILURE() << warning; });
}

void expect_failure(const Outcome& outcome, int status, const std::string& cause) {
    EXPECT_EQ(outcome.status, status);
    EXPECT_THAT(outcome.err, AllOf(HasSubstr(cause), MatchesRegex("[^\n]+\n")));
}

class Programs : public ::testing::Test {
protected:
    /// Starts a server with one input. A long one is plain, which is quick to prepare.
    Process& serve(int seconds) {
        write_audio(input, two_tones(seconds));
        std::vector<std::string> command{server_program, input, "--listen", "127.0.0.1:0"};
        if (seconds > 5) {
            command.emplace_back("--plain");
        }
        Process& process = server_.emplace(command);
        url = process.read_line();
        return process;
    }

    /// An environment in which ALSA has nothing but this configuration.
    std::vector<std::string> alsa(const std::string& configuration) const {
        return {"ALSA_CONFIG_PATH=" + scratch.write("alsa.conf", configuration), "JACK_NO_START_SERVER=1",
                "JACK_DEFAULT_SERVER=none"};
    }

    [[nodiscard]] std::string path(const std::string& name) const { return scratch / name; }

    testing::ScratchFolder scratch;
    std::string input = path("été #1 100%.wav");
    std::string out = path("out.wav");
    std::string url;

private:
    std::optional<Process> server_;
};

TEST_F(Programs, TheServerPrintsAUniqueCodedUrlForEachInputAndStopsCleanlyOnASignal) {
    write_audio(input, two_tones(1));
    for (const int signal : {SIGINT, SIGTERM}) {
        Process server({server_program, input, input, "--listen", "127.0.0.1:0"});
        EXPECT_THAT(server.read_line(),
                    MatchesRegex(R"(rtsp://127\.0\.0\.1:[1-9][0-9]*/%C3%A9t%C3%A9%20%231%20100%25)"));
        EXPECT_THAT(server.read_line(), EndsWith("100%25-2"));
        server.signal(signal);
        EXPECT_THAT(server.finish(), ::testing::FieldsAre(0, "", ""));
    }
}

TEST_F(Programs, TheClientAndSimulateWriteTheSameFilesForTheSameFlags) {
    serve(2);
    for (const auto& [name, start] : {std::pair<std::string, std::vector<std::string>>{"real", {client, url}},
                                      {"simulated", {tool, "simulate", input}}}) {
        std::vector<std::string> command = start;
        command.insert(command.end(), {"--loss", "burst:20:3", "--seed", "4", "--recover", "none", "--buffer", "1500",
                                       "-o", path(name + ".wav"), "--stats", path(name + ".json")});
        const Outcome outcome = run(command);
        ASSERT_EQ(outcome.status, 0) << outcome.err;
    }
    EXPECT_EQ(read_clean(path("real.wav")).samples(), 2U * sample_rate);
    EXPECT_TRUE(contents(path("real.wav")) == contents(path("simulated.wav")));
    EXPECT_EQ(contents(path("real.json")), contents(path("simulated.json")));
    EXPECT_THAT(contents(path("real.json")), ::testing::ContainsRegex("\"concealed\": [1-9]"));
}

TEST_F(Programs, TheClientWritesAGivenDurationToStandardOutput) {
    serve(3);
    scratch.write("out.wav", run({client, url, "-o", "-", "--duration", "0.5", "--buffer", "1000"}).out);
    const Audio heard = read_clean(out);
    EXPECT_EQ(heard.samples(), sample_rate / 2U);
    expect_two_tones(heard, 0.5);
}

/// Waits until the client's unfinished file, whatever its name, holds some sound.
void await_sound_in(const std::filesystem::path& folder) {
    const auto deadline = std::chrono::steady_clock::now() + testing::process_time_limit;
    const int watch = inotify_init1(IN_CLOEXEC);
    inotify_add_watch(watch, folder.c_str(), IN_MODIFY);
    const auto has_sound = [](const std::filesystem::directory_entry& file) { return file.file_size() > 100'000; };
    while (std::ranges::none_of(std::filesystem::directory_iterator(folder), has_sound) &&
           std::chrono::steady_clock::now() < deadline) {
        pollfd changed{watch, POLLIN, 0};
        std::array<char, 4096> events{};
        if (poll(&changed, 1, 1000) > 0 && read(watch, events.data(), events.size()) < 0) {
            break;
        }
    }
    close(watch);
}

TEST_F(Programs, CtrlCLeavesAValidFile) {
    serve(30);
    const testing::ScratchFolder folder;
    Process listener({client, url, "-o", folder / "part.wav", "--stats", path("stats.json")});
    await_sound_in(folder.path());
    listener.signal(SIGINT);
    listener.signal(SIGINT);
    EXPECT_EQ(listener.finish().status, 0);
    EXPECT_THAT(read_clean(folder / "part.wav").samples(),
                AllOf(::testing::Gt(10'000U), ::testing::Lt(29U * sample_rate)));
    EXPECT_THAT(contents(path("stats.json")), HasSubstr("\"total\""));
}

TEST_F(Programs, AServerThatIsKilledGivesOneLineAndTheSoundSoFar) {
    const Process& server = serve(30);
    const testing::ScratchFolder folder;
    Process listener({client, url, "-o", folder / "part.wav"});
    await_sound_in(folder.path());
    server.signal(SIGKILL);
    expect_failure(listener.finish(), 1, url + ": the server went away");
    EXPECT_GT(read_clean(folder / "part.wav").samples(), 10'000U);
}

TEST_F(Programs, AServerThatFreezesIsGivenUpOn) {
    const Process& server = serve(30);
    Client listener(url, {.silence_limit = std::chrono::milliseconds(500)});
    EXPECT_THAT([&] { listener.play({.sink = [&](std::span<const float>) { server.signal(SIGSTOP); }}); },
                ::testing::ThrowsMessage<StreamError>(url + ": the server went silent for 0.5 s"));
}

TEST_F(Programs, BadInputGetsOneLineAndNoFile) {
    Process& server = serve(1);
    scratch.write("trace.txt", "0\nlost\n");
    expect_failure(run({client, url + "x", "-o", out}), 1, "no such stream");
    expect_failure(run({client, input, "-o", out}), 1, "not a URL");
    expect_failure(run({client, url, "-o", out, "--trace", path("trace.txt")}), 1, "trace.txt: line 2");
    expect_failure(run({client, url, "-o", out, "--duration", "-1"}), 2, "--duration");
    expect_failure(run({server_program, path("missing.flac"), "--listen", "127.0.0.1:0"}), 1, "missing.flac");
    expect_failure(run({server_program, input, "--listen", "127.0.0.1:99999"}), 2, "HOST:PORT");
    expect_failure(run({tool, "simulate", input, "-o", out, "--loss", "burst:10"}), 2, "burst:RATE:MEAN_PACKETS");
    expect_failure(run({tool, "simulate", input, "-o", out, "--conceal", "magic"}), 2, "auto, beat");
    expect_failure(run({tool, "simulate", input, "-o", out, "--buffer", "10001"}), 2, "0 to 10000");
    expect_failure(run({tool, "simulate", input, "-o", input}), 1, "100%.wav");
    server.signal(SIGTERM);
    server.finish();
    expect_failure(run({client, url, "-o", out}), 1, url + ": cannot connect");
    EXPECT_FALSE(std::filesystem::exists(out));
}

TEST_F(Programs, WithNoSoundCardTheClientSaysSoAndNamesTheWayOut) {
    if (std::filesystem::exists("/dev/dsp")) {
        GTEST_SKIP() << "an OSS device cannot be hidden";
    }
    serve(1);
    for (const char* configuration : {"", "pcm.default { type no_such_kind }"}) {
        expect_failure(run({client, url}, alsa(configuration)), 1, "no sound card; use -o");
    }
}

TEST_F(Programs, TheSoundCardIsGivenEverySample) {
    serve(1);
    // ALSA's null device takes sound as fast as it is offered, so most of what it gets is the ring's silence.
    const auto card = alsa(fmt::format(R"(pcm.default {{ type file; slave.pcm {{ type null }}; format raw;
                                                          file "|tr -d '\\000' > '{}'" }})",
                                       path("card.raw")));
    const Outcome outcome = run({client, url, "--buffer", "1000"}, card);
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.err, MatchesRegex("ghostnote-client: lost 0 of [^\n]*\n"));

    run({tool, "simulate", input, "-o", out});
    const std::vector<float> sound = read_clean(out).interleaved;
    std::string expected(reinterpret_cast<const char*>(sound.data()), sound.size() * sizeof(float));
    std::erase(expected, '\0');
    EXPECT_TRUE(contents(path("card.raw")) == expected);
}

TEST_F(Programs, FfmpegPlaysInStereoAndStopsByItself) {
    if (!testing::is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    serve(2);
    const Outcome outcome = run({"ffmpeg", "-nostdin", "-v", "warning", "-rtsp_transport", "udp", "-i", url, out});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_THAT(outcome.err, ::testing::Not(HasSubstr("timed out")));
    expect_two_tones(read_clean(out), 2);
}

TEST_F(Programs, GStreamerPlaysInStereoAndStopsByItself) {
    if (!testing::is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    serve(2);
    const Outcome outcome = run({"gst-launch-1.0", "rtspsrc", "location=" + url, "!", "rtpopusdepay", "!", "opusdec",
                                 "!", "wavenc", "!", "filesink", "location=" + out});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 2);
}

}  // namespace
}  // namespace ghostnote
