// The built programs, with each other and with a user.
#include "tests/end_to_end/streaming/programs.hpp"

#include <csignal>

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "client/net/socket_client.hpp"
#include "common/files/descriptor.hpp"
#include "tests/end_to_end/streaming/terminal.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using ::testing::AllOf;
using testing::contents;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::MatchesRegex;
using testing::Outcome;
using testing::Process;
using testing::run;
using testing::Terminal;

TEST_F(Programs, TheServerPrintsAUniqueCodedUrlForEachInputAndStopsCleanlyOnASignal) {
    const std::string twin = path("été #1 100%.flac");
    write_audio(input, two_tones(1));
    write_audio(twin, two_tones(1));
    for (const int signal : {SIGINT, SIGTERM}) {
        Process server({server_program, input, twin, "--listen", "127.0.0.1:0", "--no-cache"});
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

TEST_F(Programs, TheClientJoinsSeveralStreamsAndPassesOverOneThatFails) {
    serve(1);
    const Outcome outcome = run({client, url, url + "-missing", url, "-o", out});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, ::testing::AllOf(HasSubstr("no such stream"), HasSubstr("1 of the 3 streams")));
    EXPECT_EQ(read_clean(out).samples(), 2U * sample_rate);
    expect_failure(run({client, url, "song", "-o", out}), 1, "song: this is not a URL");
}

TEST_F(Programs, SimulateStepsDownThroughALinkAndCountsWhatOverflowed) {
    write_audio(input, two_tones(5));
    const Outcome outcome = run({tool, "simulate", input, "--link", "60", "-o", out, "--stats", "-"});
    EXPECT_THAT(outcome.out, ::testing::AllOf(::testing::ContainsRegex("\"lower_rate_frames\": [12][0-9][0-9]"),
                                              HasSubstr("\"overflowed_bytes\"")));
    for (const char* link : {"0", "80:", "80:-1", "80:1:1", "nan"}) {
        expect_failure(run({tool, "simulate", input, "--link", link, "-o", out}), 2, "KBPS[:QUEUE_MS]");
    }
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

TEST_F(Programs, AServerThatIsKilledForGoodGivesOneLineAndTheSoundSoFar) {
    const Process& server = serve(30);
    const testing::ScratchFolder folder;
    Process listener({client, url, "-o", folder / "part.wav", "--reconnect", "0"});
    await_sound_in(folder.path());
    server.signal(SIGKILL);
    expect_failure(listener.finish(), 1, url + ": the server went away");
    EXPECT_GT(read_clean(folder / "part.wav").samples(), 10'000U);
}

TEST_F(Programs, AServerThatFreezesIsGivenUpOn) {
    const Process& server = serve(30);
    SocketClient listener(url, {.limits = {.silence = 500ms, .reconnect = 500ms}});
    EXPECT_THAT([&] { listener.play({.sink = [&](std::span<const float>) { server.signal(SIGSTOP); }}); },
                ::testing::ThrowsMessage<StreamError>(
                    url + ": the server went away, and was not back in 0.5 s (the server went silent for 0.5 s)"));
}

TEST_F(Programs, BadInputGetsOneLineAndNoFile) {
    Process& server = serve(1);
    scratch.write("trace.txt", "0\nlost\n");
    expect_failure(run({client, url + "x", "-o", out}), 1, "no such stream");
    expect_failure(run({client, input, "-o", out}), 1, "not a URL");
    const Outcome with_password = run({client, "rtsp://me:hunter2@127.0.0.1/song", "-o", out});
    expect_failure(with_password, 1, "give the token as ?token=");
    EXPECT_EQ(with_password.err.find("hunter2"), std::string::npos);
    expect_failure(run({client, url, "-o", out, "--trace", path("trace.txt")}), 1, "trace.txt: line 2");
    expect_failure(run({client, url, "-o", out, "--duration", "-1"}), 2, "--duration");
    expect_failure(run({client, url, "-o", out, "--start", "1"}), 1, "the track lasts 1 s");
    expect_failure(run({client, path("missing.sdp"), "-o", out}), 1, "missing.sdp");
    expect_failure(run({client, path("trace.txt"), "-o", out}), 1, "SDP of an Opus stream");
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

TEST_F(Programs, TheSoundCardIsGivenTheWholeTrack) {
    serve(1);
    // ALSA's null device takes sound as fast as it is offered, so most of what it gets is silence, and the rest is cut
    // up by fades.
    const auto card = alsa(fmt::format(R"(pcm.default {{ type file; slave.pcm {{ type null }}; format raw;
                                                          file "|tr -d '\\000' > '{}'" }})",
                                       path("card.raw")));
    const Outcome outcome = run({client, url, "--buffer", "1000"}, card);
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.err, MatchesRegex("ghostnote-client: lost 0 of 51 [^\n]*\n"));
    const double bytes = 2.0 * sample_rate * sizeof(float);
    EXPECT_THAT(static_cast<double>(contents(path("card.raw")).size()),
                AllOf(::testing::Gt(0.98 * bytes), ::testing::Lt(1.25 * bytes)));
}

TEST_F(Programs, KeysPauseAndSeekAndEveryWayOutRestoresTheTerminal) {
    serve(30);
    for (const int signal : {0, SIGINT, SIGQUIT}) {
        const Terminal terminal;
        Process listener(terminal.around({client, url}), alsa("pcm.default { type null }"));
        ASSERT_TRUE(terminal.shows("0:30.0"));
        EXPECT_FALSE(terminal.echoes());
        terminal.type(" \x1b[D\x1b[D\x1b[C\x1b[C");
        ASSERT_TRUE(terminal.shows("0:20.0 / 0:30.0  paused"));
        terminal.type(" ");
        ASSERT_TRUE(terminal.shows("0:30.0  lost"));
        signal == 0 ? terminal.type("q") : listener.signal(signal);
        EXPECT_EQ(listener.finish().status, signal == SIGQUIT ? 128 + SIGQUIT : 0);
        EXPECT_TRUE(terminal.echoes());
    }
}

}  // namespace
}  // namespace ghostnote
