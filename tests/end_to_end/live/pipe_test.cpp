// Live sound from standard input and FIFOs, in our client and in stock players.
#include <fcntl.h>
#include <sys/stat.h>

#include "tests/end_to_end/live/fixture.hpp"

namespace ghostnote::testing::live_pipe {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

class LivePipe : public LiveProgram {
protected:
    void SetUp() override {
        LiveProgram::SetUp();
        ASSERT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
    }

    /// Goes before a command, and gives it a standard input that stays open and empty.
    [[nodiscard]] Words waiting_on_input() const { return {"sh", "-c", R"(exec "$@" <>"$0")", fifo}; }

    [[nodiscard]] Words raw_writer() const { return ffmpeg_source({"-ar", "44100", "-f", "s16le", fifo}); }

    static Outcome serve_from(const Words& source, const Words& flags) {
        return run(joined(joined(piped_from(source), {server_program, "--listen", "127.0.0.1:0"}), flags));
    }

    std::string fifo = path("sound");
};

/// Waits until this much more of the stream has gone out.
bool plays_on_for(const RunningServer& server, int seconds) {
    const double end = server.metric("packets_sent_total") + seconds * frames_per_second;
    return eventually([&] { return server.metric("packets_sent_total") >= end; });
}

/// A letter for each stretch of a recording: `t` for the two tones, `r` for the tone of `radio_hz`, `_` for silence.
std::string stretches_of(const Audio& audio, double radio_hz = 3000) {
    const std::ptrdiff_t block = sample_rate / 5 * audio.channels;
    std::string letters;
    for (auto at = audio.interleaved.begin(); audio.interleaved.end() - at >= block; at += block) {
        const Audio part{.channels = audio.channels, .interleaved = {at, at + block}};
        const char letter = amplitude(part, 0, left_hz) > 0.4    ? 't'
                            : amplitude(part, 0, radio_hz) > 0.3 ? 'r'
                            : level_db(part.interleaved) < -60   ? '_'
                                                                 : '\0';
        if (letter != '\0' && !letters.ends_with(letter)) {
            letters += letter;
        }
    }
    return letters;
}

TEST_F(LivePipe, FfmpegInRealTimePlaysInTheClient) {
    const RunningServer server({"--live", "-"}, "127.0.0.1", piped_wav({"-re"}));
    EXPECT_THAT(server.url, ::testing::EndsWith("/live"));
    EXPECT_TRUE(is_heard_in_the_end(server, left_hz));
    EXPECT_EQ(stats()["frames"]["concealed"], 0);
}

TEST_F(LivePipe, ASourceThatIsFasterThanRealTimeIsPacedAndNothingOfItIsSkipped) {
    expect_plays_two_tones(RunningServer({"--live", "-"}, "127.0.0.1", piped_wav()));
}

TEST_F(LivePipe, LostPacketsAreRebuiltFromDescriptions) {
    use_music();
    const RunningServer server({"--live", "-"}, "127.0.0.1", piped_wav());
    ASSERT_TRUE(input_becomes(server, true));
    expect_in_the_end(recording(server.url, 4, {"--loss", "random:15", "--recover", "none"}),
                      was_rebuilt_from_descriptions);
}

TEST_F(LivePipe, LostPacketsAreAskedForAgainOrComeFromRedundancy) {
    use_music();
    const RunningServer server({"--live", "-", "--expect-loss", "random:15", "--bitrate", "256"}, "127.0.0.1",
                               piped_wav());
    ASSERT_TRUE(input_becomes(server, true));
    succeed(recording(server.url, 2, {"--loss", "random:15", "--recover", "nack"}));
    EXPECT_GT(stats()["frames"]["retransmitted"], stats()["frames"]["concealed"]) << stats();
    expect_in_the_end(recording(server.url, 2, {"--loss", "random:15", "--recover", "fec"}),
                      was_corrected_from_redundancy);
}

TEST_F(LivePipe, TheUrlComesBeforeAnySoundAndASignalEndsTheWait) {
    for (const int signal : {SIGTERM, SIGINT}) {
        for (const std::string& source : {std::string("-"), fifo, std::string("icecast")}) {
            RunningServer server({"--live", source}, "127.0.0.1", source == "-" ? waiting_on_input() : Words());
            EXPECT_EQ(server.get("/healthz").status, 200);
            server.process.signal(signal);
            const Outcome outcome = server.process.finish();
            EXPECT_EQ(outcome.status, 0) << source << ": " << outcome.err;
        }
    }
}

TEST_F(LivePipe, ASignalEndsItWhileItHoldsBackItsSourceAndTheListenerIsTold) {
    RunningServer server({"--live", "-"}, "127.0.0.1", piped_wav());
    Process listener({client, server.url, "-o", "-", "--reconnect", "0"});
    listener.await_output(sample_rate);
    EXPECT_EQ(server.stop().status, 0);
    EXPECT_EQ(listener.finish().status, 1);
}

TEST_F(LivePipe, AWriterOfRawPcmLeavesAndComesBackAndTheListenerStays) {
    const RunningServer server({"--live", fifo, "--format", "44100:16:2", "--lookahead", "100"});
    Process listener(recording(server.url, 120));
    ASSERT_TRUE(plays_on_for(server, 1));
    for (int turn = 0; turn < 2; ++turn) {
        {
            const Process writer(raw_writer());
            ASSERT_TRUE(input_becomes(server, true));
            ASSERT_TRUE(plays_on_for(server, 1));
        }
        ASSERT_TRUE(input_becomes(server, false));
        ASSERT_TRUE(plays_on_for(server, 1));
    }
    listener.signal(SIGINT);
    EXPECT_THAT(listener.finish().err, ::testing::MatchesRegex("[^\n]*lost 0 of[^\n]*\n"));
    EXPECT_THAT(stretches_of(read_clean(out)), ::testing::StartsWith("_t_t"));
}

TEST_F(LivePipe, TheInputsPlayWhileTheWriterIsAway) {
    write_audio(path("Interlude.wav"), {.interleaved = sine(2 * sample_rate, 3000)});
    const RunningServer server({path("Interlude.wav"), "--live", fifo, "--format", "44100:16:2", "--lookahead", "100"});
    Process listener(recording(server.url, 120));
    ASSERT_TRUE(title_becomes(server, "Interlude"));
    ASSERT_TRUE(plays_on_for(server, 1));
    {
        const Process writer(raw_writer());
        ASSERT_TRUE(title_becomes(server, "Live"));
        ASSERT_TRUE(plays_on_for(server, 1));
    }
    ASSERT_TRUE(title_becomes(server, "Interlude"));
    ASSERT_TRUE(plays_on_for(server, 2));
    listener.signal(SIGINT);
    listener.finish();
    EXPECT_THAT(stretches_of(read_clean(out)), ::testing::MatchesRegex("_?rt.*_r"));
}

TEST_F(LivePipe, WhenStandardInputEndsListenersGetSilence) {
    RunningServer server({"--live", "-"}, "127.0.0.1", piped_from({"cat", input}));
    server.process.await_message("standard input has ended; listeners get silence");
    succeed(recording(server.url, 2));
    EXPECT_THAT(stretches_of(read_clean(out)), ::testing::EndsWith("_"));
    EXPECT_EQ(server.stop().status, 0);
}

TEST_F(LivePipe, BytesThatAreNotSoundAreAnError) {
    const Outcome text = serve_from({"yes", "This is not sound."}, {"--live", "-"});
    EXPECT_EQ(text.status, 1);
    EXPECT_THAT(text.err, AllOf(HasSubstr("standard input: "), HasSubstr("--format")));
    const Outcome nothing = serve_from({"true"}, {"--live", "-"});
    EXPECT_EQ(nothing.status, 1);
    EXPECT_THAT(nothing.err, HasSubstr("standard input: it ended before any sound"));
    expect_failure(serve_from({"true"}, {"--live", input}), 1, "it is not a FIFO");
    expect_failure(serve_from({"true"}, {"--live", path("missing")}), 1, "No such file");
}

TEST_F(LivePipe, WrongFlagsAreUsageErrors) {
    const std::vector<std::pair<Words, std::string>> cases{
        {{}, "INPUT is required"},
        {{"--live", "-", "--radio"}, "INPUT is required"},
        {{"--live", ""}, "--live"},
        {{"--live", "icecast"}, "--http"},
        {{"--live", "-", "--format", "44100:17:2"}, "--format"},
        {{"--live", "-", "--lookahead", "2001"}, "--lookahead"},
        {{"--live", "-", "--admin-token", ""}, "admin token"},
        {{input, "--format", "44100:16:2"}, "--live"},
        {{input, "--lookahead", "100"}, "--live"},
        {{"--live", "-", "--sdp", path("stream.sdp")}, "--multicast"},
        {{"--live", "-", "--ttl", "2"}, "--multicast"}};
    for (const auto& [flags, cause] : cases) {
        SCOPED_TRACE(::testing::PrintToString(flags));
        expect_failure(serve_from({"true"}, flags), 2, cause);
    }
}

TEST_F(LivePipe, FfmpegPlaysItByUdpAndTcp) {
    const RunningServer server({"--live", "-", "--expect-loss", "random:10"}, "127.0.0.1", piped_wav());
    ASSERT_TRUE(input_becomes(server, true));
    for (const char* transport : {"udp", "tcp"}) {
        EXPECT_EQ(succeed({"ffmpeg", "-nostdin", "-y", "-v", "warning", "-rtsp_transport", transport, "-i", server.url,
                           "-t", "2", out}),
                  "");
        expect_ends_in_two_tones(out);
    }
}

TEST_F(LivePipe, GStreamerPlaysIt) {
    if (!is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    const RunningServer server({"--live", "-"}, "127.0.0.1", piped_wav());
    ASSERT_TRUE(input_becomes(server, true));
    EXPECT_THAT(succeed(joined({"gst-launch-1.0", "rtspsrc", "location=" + server.url}, gstreamer_sink(out))),
                Not(HasSubstr("WARNING")));
    expect_ends_in_two_tones(out);
}

}  // namespace
}  // namespace ghostnote::testing::live_pipe
