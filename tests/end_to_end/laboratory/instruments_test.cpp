// ghostnote trace and score, captures, and recorded traces.

#include <map>
#include <sstream>

#include <fmt/format.h>

#include "tests/end_to_end/laboratory/fixture.hpp"
#include "tests/support/paths.hpp"

namespace ghostnote::testing {
namespace {

using Instruments = Laboratory;

TEST_F(Instruments, AGeneratedTraceLosesWhatItsModelDoesInEveryFormat) {
    const std::string simulate = "ghostnote simulate music/a.wav --plain --conceal opus --recover none ";
    succeed(simulate + "--loss burst:20:3 --seed 9 -o model.wav");
    succeed("ghostnote trace generate --loss burst:20:3 --seed 9 --seconds 3 -o losses.txt");
    for (const char* format : {"text", "g192", "g192-bytes"}) {
        succeed(
            fmt::format("ghostnote trace convert losses.txt --format {} -o other && {} --trace other -o trace.wav && "
                        "cmp model.wav trace.wav && ghostnote trace convert - < other | cmp - losses.txt",
                        format, simulate));
    }
    expect_refusal("ghostnote trace convert losses.txt -o losses.txt", 1, "would overwrite");
    expect_refusal("ghostnote trace fit /dev/null", 1, "there is no packet in it");
}

TEST_F(Instruments, AFitIsAModelThatCanBeUsedAgain) {
    const Json summary = Json::parse(succeed(R"sh(
        model=$(ghostnote trace generate --loss burst:10:4 --packets 100000 | ghostnote trace fit -) &&
        ghostnote trace generate --loss "$model" --seed 2 --packets 100000 | ghostnote trace summary --json -)sh")
                                         .out);
    EXPECT_NEAR(summary["loss_percent"].get<double>(), 10, 1);
    EXPECT_NEAR(summary["mean_burst"].get<double>(), 4, 0.3);
}

TEST_F(Instruments, ARateThatLooksLikeAFractionIsEchoedByEveryFlag) {
    for (const char* command :
         {"trace generate --loss", "simulate music/b.wav --plain -o x.wav --loss",
          "simulate music/b.wav --plain -o x.wav --uplink-loss", "simulate music/b.wav --plain -o x.wav --expect-loss",
          "sweep music/b.wav -o out --conceal opus --seeds 1 --loss"}) {
        EXPECT_THAT(succeed(fmt::format("ghostnote {} random:0.1", command)).err,
                    HasSubstr("understood as random:0.1%"));
    }
}

TEST_F(Instruments, ScoreFindsTheDelayOfAnotherSystemsOutput) {
    if (!is_installed("sox")) {
        GTEST_SKIP() << "sox is not installed";
    }
    succeed("ghostnote simulate music/a.wav --plain --loss burst:20:3 --recover none -o heard.wav");
    succeed("sox heard.wav -b 24 late.flac pad 0.25 1 rate 96000");
    const Json aligned = Json::parse(succeed("ghostnote score music/a.wav heard.wav --json").out);
    const Outcome outcome = succeed("ghostnote score music/a.wav late.flac --json");
    const Json late = Json::parse(outcome.out);
    EXPECT_EQ(outcome.err, "");
    EXPECT_EQ(aligned["delay_samples"], 0);
    EXPECT_EQ(late["delay_samples"], sample_rate / 4);
    EXPECT_NEAR(late["envelope"].get<double>() / aligned["envelope"].get<double>(), 1, 0.01);
    EXPECT_THAT(succeed("ghostnote score music/a.wav music/b.wav --delay 0").err, HasSubstr("it lacks 0.48 s"));
    EXPECT_THAT(
        succeed("sox -R -n -r 48000 noise.wav synth 2 noise vol 0.1 && ghostnote score music/a.wav noise.wav").err,
        HasSubstr("the delay may be wrong"));
    EXPECT_THAT(succeed("sox heard.wav later.wav pad 31 && ghostnote score music/a.wav later.wav").err,
                HasSubstr("it is 31.0 s longer than the original"));
}

TEST_F(Instruments, TsharkDecodesACaptureAsCleanRtpAndOpus) {
    if (!is_installed("tshark")) {
        GTEST_SKIP() << "tshark is not installed";
    }
    succeed(
        "ghostnote simulate music/a.wav --loss burst:20:3 --expect-loss random:20 -o x.wav --stats stats.json --pcap "
        "x.pcap");
    std::istringstream lines(succeed("tshark -r x.pcap -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -T fields "
                                     "-e frame.protocols -e udp.checksum.status -e _ws.expert.message")
                                 .out);
    std::map<std::string, int> kinds;
    for (std::string line; std::getline(lines, line);) {
        ++kinds[line.substr(line.find("udp:") + 4)];
    }
    using ::testing::Key;
    using ::testing::Pair;
    const int received = json_file("stats.json")["frames"]["received"];
    EXPECT_THAT(kinds,
                ElementsAre(Key("rtcp\t1\t"), Key("rtp\t1\t"), Pair("rtp:opus\t1\t", received), Key("sap:sdp\t1\t")));
    expect_refusal("ghostnote simulate music/a.wav -o x.wav --pcap x.wav", 1, "would overwrite");
    expect_refusal("ghostnote simulate music/a.wav -o - --pcap -", 2, "standard output");
}

TEST_F(Instruments, AClientRecordsATraceThatReplaysItsSound) {
    Process server({program_file("ghostnote-server"), folder / "music/a.wav", "--listen", "127.0.0.1:0"});
    // The long buffer is so that a busy machine makes no packet late.
    const std::string flags = " --conceal beat-pcm --recover none --buffer 2000";
    succeed("ghostnote-client " + server.read_line() + flags +
            " --loss burst:40:3 -o real.wav --stats real.json --record-trace recorded.txt");
    succeed("ghostnote trace generate --loss burst:40:3 --packets 76 | cmp - recorded.txt");
    succeed("ghostnote simulate music/a.wav --trace recorded.txt -o replayed.wav" + flags +
            " && cmp real.wav replayed.wav");
    EXPECT_GT(json_file("real.json")["concealed"]["beat-pcm"], 0);
}

TEST_F(Instruments, OnlyBeatPcmPaysForItsEntries) {
    const std::string simulate = " --loss burst:40:3 --recover none -o {0}.wav --stats {0}.json";
    succeed("ghostnote prepare music/a.wav -o a.opus");
    succeed("ghostnote simulate music/a.wav --conceal beat" + fmt::format(fmt::runtime(simulate), "beat"));
    succeed("ghostnote simulate music/a.wav --conceal beat-pcm" + fmt::format(fmt::runtime(simulate), "pcm"));
    succeed("ghostnote simulate a.opus --conceal beat-pcm" + fmt::format(fmt::runtime(simulate), "prepared"));
    succeed("cmp pcm.wav prepared.wav && ! cmp beat.wav pcm.wav");
    const Json track = Json::parse(succeed("ghostnote inspect a.opus --json").out);
    const Json beat = json_file("beat.json");
    const Json pcm = json_file("pcm.json");
    constexpr std::size_t entry_part_bytes = 10 + 1 + 2 * 2304;
    EXPECT_EQ(beat["bytes"]["header"], track["bytes"]["header"]);
    EXPECT_EQ(pcm["bytes"]["header"],
              track["bytes"]["header"].get<std::size_t>() + track["codebook"].size() * entry_part_bytes);
    EXPECT_EQ(pcm["concealed"]["beat-pcm"], beat["concealed"]["beat"]);
}

}  // namespace
}  // namespace ghostnote::testing
