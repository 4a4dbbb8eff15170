// ghostnote simulate: its captures, its replay of recorded traces, and its counts of bytes.

#include <map>
#include <sstream>

#include <fmt/format.h>

#include "tests/end_to_end/laboratory/fixture.hpp"
#include "tests/support/paths.hpp"

namespace ghostnote::testing {
namespace {

using SimulateCommand = LabTest;

TEST_F(SimulateCommand, TsharkDecodesACaptureAsCleanRtpAndOpus) {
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

TEST_F(SimulateCommand, AClientRecordsATraceThatReplaysItsSound) {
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

TEST_F(SimulateCommand, OnlyBeatPcmPaysForItsEntries) {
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
