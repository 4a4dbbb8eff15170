// Folders, lists, the cache and the radio, in the built programs.
#include "proto/rtcp/compound.hpp"
#include "tests/end_to_end/operating/fixture.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::AllOf;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::Not;

ByteView view_of(const std::string& datagram) {
    return {reinterpret_cast<const std::uint8_t*>(datagram.data()), datagram.size()};
}

TEST_F(ServerProgram, AFolderIsServedWithoutItsCoversHiddenFilesAndBrokenOnes) {
    for (const char* name : {"music/a/song.wav", "music/b/song.flac", "music/.hidden.wav"}) {
        song(name, 1);
    }
    scratch.write("music/a/broken\n.mp3", "not audio");
    scratch.write("music/a/cover.jpg", "\xff\xd8\xff");
    RunningServer server({path("music")});
    const std::string second = server.process.read_line();
    EXPECT_THAT(server.url, EndsWith("/song"));
    EXPECT_EQ(second, server.url + "-2");
    ASSERT_EQ(run(listening_to(second)).status, 0);
    expect_two_tones(read_clean(out), 1);
    const Outcome outcome = server.stop();
    EXPECT_EQ(outcome.out, "");
    EXPECT_THAT(outcome.err, AllOf(HasSubstr("broken\\x0a.mp3: it is not audio"), Not(HasSubstr("cover"))));
}

TEST_F(ServerProgram, ATitleComesFromTheTagThenTheListThenTheFileName) {
    if (!is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    song("plain.wav", 1);
    ASSERT_EQ(
        run({"ffmpeg", "-nostdin", "-i", song("listed.wav", 1), "-metadata", "title=Tag\r\na=x", path("tagged.flac")})
            .status,
        0);
    RunningServer server(
        {scratch.write("list.m3u", "#EXTINF:1,No\r\ntagged.flac\r\n#EXTINF:1,Caf\xe9\r\nlisted.wav\r\nplain.wav"),
         "--plain"});
    const auto described = [](const std::string& stream) { return RtspCaller(stream).ask("DESCRIBE").body; };
    EXPECT_THAT(described(server.url), HasSubstr("\r\ns=Tag\\x0d\\x0aa=x\r\n"));
    EXPECT_THAT(described(server.process.read_line()), HasSubstr("\r\ns=Café\r\n"));
    EXPECT_THAT(described(server.process.read_line()), HasSubstr("\r\ns=plain\r\n"));
}

TEST_F(ServerProgram, ALongTrackPlaysBeforeItIsAnalysedAndAStopLeavesNoHalfFile) {
    write_audio(input, {.rate = 8000, .interleaved = sine(3600 * 8000, left_hz * 6)});
    RunningServer server({input});
    ASSERT_EQ(run(listening_to(server.url, {"--duration", "0.5"})).status, 0);
    EXPECT_GT(amplitude(read_clean(out), 0, left_hz), 0.4);
    EXPECT_EQ(server.metric("analyses_total"), 0);
    EXPECT_EQ(server.stop().status, 0);
    EXPECT_THAT(server.cache.names(), ::testing::IsEmpty());
}

TEST_F(ServerProgram, TheCacheIsFilledInTheBackgroundAndServesTheNextStart) {
    for (int number = 1; number <= 9; ++number) {
        write_audio(path(fmt::format("{}.wav", number)), {.interleaved = sine(2400, 100 * number)});
    }
    const std::vector<std::string> flags{scratch.path(), "--cache", path("cache"), "--plain"};
    {
        const RunningServer first(flags);
        EXPECT_TRUE(eventually([&] { return first.metric("analyses_total") == 9; }));
    }
    const RunningServer second(flags);
    EXPECT_EQ(RtspCaller(second.url).ask("DESCRIBE").status, rtsp::Status::ok);
    EXPECT_EQ(second.metric("cache_hits_total"), 1);
    EXPECT_EQ(second.metric("analyses_total"), 0);
    EXPECT_EQ(second.metric("tracks{state=\"playable\"}"), 9);
}

TEST_F(ServerProgram, AFullDiskCostsOnlyTheCache) {
    RunningServer server({song("song.wav", 1)}, "127.0.0.1", {"sh", "-c", R"(ulimit -f 1; exec "$@")", "sh"});
    ASSERT_EQ(run(listening_to(server.url)).status, 0);
    expect_two_tones(read_clean(out), 1);
    EXPECT_THAT(server.stop().err, HasSubstr("serving without the cache"));
    EXPECT_TRUE(std::filesystem::is_empty(server.cache / "ghostnote"));
}

TEST_F(ServerProgram, WithNoRoomForRedundancyTheMusicPlaysWithoutItAndIsNotCached) {
    const std::vector<std::string> no_room{"env", "TMPDIR=" + path("gone")};
    RunningServer on_demand({song("song.wav", 1), "--expect-loss", "random:20"}, "127.0.0.1", no_room);
    RunningServer radio({path("song.wav"), "--expect-loss", "random:20", "--radio"}, "127.0.0.1", no_room);
    // Both listen at once, since each mostly waits.
    Process radio_listener({client, radio.url, "-o", path("radio.wav"), "--buffer", "1000", "--duration", "0.5"});
    ASSERT_EQ(run(listening_to(on_demand.url, {"--duration", "0.5"})).status, 0);
    ASSERT_EQ(radio_listener.finish().status, 0);
    for (const std::string& heard : {out, path("radio.wav")}) {
        EXPECT_GT(amplitude(read_clean(heard), 0, left_hz), 0.1);
    }
    EXPECT_THAT(on_demand.stop().err, AllOf(HasSubstr(path("gone")), HasSubstr("no redundancy while that lasts")));
    EXPECT_THAT(radio.stop().err, ::testing::Not(HasSubstr("redundancy"))) << "it needs no disk for that";
    EXPECT_THAT(on_demand.cache.names(), ::testing::IsEmpty());
    expect_failure(
        run({tool, "prepare", path("song.wav"), "-o", path("song.opus"), "--expect-loss", "random:20"}, {no_room[1]}),
        1, "TMPDIR");
}

TEST_F(ServerProgram, ATrackThatIsTooLongIsRefusedBeforeItIsAnalysed) {
    write_audio(input, {.rate = 1000, .interleaved = std::vector<float>(12 * 3600 * 1000 + 1000)});
    expect_failure(run({server_program, input, "--listen", "127.0.0.1:0"}), 1, "100%.wav: it is longer than 12 hours");
}

TEST_F(ServerProgram, RadioListenersShareOneTimelineAndAreToldGoodbye) {
    RunningServer server({song("a.wav", 1), song("b.wav", 2), "--radio", "--plain"});
    EXPECT_THAT(server.url, EndsWith("/radio"));
    const std::array<Socket, 3> ports{Socket(SOCK_DGRAM), Socket(SOCK_DGRAM), Socket(SOCK_DGRAM)};
    std::array<RtspCaller, 2> callers{RtspCaller(server.url), RtspCaller(server.url)};
    std::array<std::string, 2> latest;
    for (const int i : {0, 1}) {
        callers[i].set_up({ports[i].port(), ports[2].port()});
        callers[i].ask("PLAY", {{"Range", "npt=100-"}});
        latest[i] = ports[i].receive();
    }
    const rtp::Packet late = rtp::parse(view_of(latest[1])).value_or(rtp::Packet());
    const auto early = [&] { return rtp::parse(view_of(latest[0])).value_or(rtp::Packet()); };
    while (late.sequence - early().sequence > 0) {
        latest[0] = ports[0].receive();
    }
    EXPECT_EQ(early().timestamp, late.timestamp);
    EXPECT_THAT(early().payload, ::testing::ElementsAreArray(late.payload));

    EXPECT_EQ(server.stop().status, 0);
    int byes = 0;
    for (std::string report; !(report = ports[2].receive(MSG_DONTWAIT)).empty();) {
        byes += rtcp::parse(view_of(report)).value_or(rtcp::Compound()).bye ? 1 : 0;
    }
    EXPECT_EQ(byes, 2);
}

TEST_F(ServerProgram, TheClientAndFfmpegPlayTheRadioRoundAndRound) {
    const RunningServer server({song("a.wav", 1), "--radio"});
    Process listener(listening_to(server.url, {"--duration", "2.5", "--loss", "random:10", "--recover", "none"}));
    if (is_installed("ffmpeg")) {
        ASSERT_EQ(run({"ffmpeg", "-nostdin", "-i", server.url, "-t", "2.5", path("stock.wav")}).status, 0);
        expect_two_tones(read_clean(path("stock.wav")), 2.5);
    }
    EXPECT_THAT(listener.finish(), ::testing::FieldsAre(0, "", AllOf(HasSubstr("texture"), Not(HasSubstr("warning")))));
    expect_two_tones(read_clean(out), 2.5);
}

}  // namespace
}  // namespace ghostnote::testing
