#include <csignal>

#include <fmt/format.h>

#include "tests/end_to_end/laboratory/fixture.hpp"

namespace ghostnote::testing {
namespace {

using Sweep = LabTest;

const std::string small_sweep = "ghostnote sweep music --loss burst:20:3 --conceal auto --conceal opus --seeds 2 ";

TEST_F(Sweep, EachRowIsWhatSimulateAndScoreSayOfTheSameFlags) {
    succeed(
        "ghostnote sweep music/a.wav -o out --keep-audio --loss burst:20:3 --seed 7 --seeds 1 --conceal auto --conceal "
        "opus --bitrate 64 --buffer 120 --rtt 20 --rtt 300 --recover nack --jitter 5 --uplink-loss random:10");
    const Json rows = json_file("out/results.json")["rows"];
    ASSERT_EQ(rows.size(), 4);
    for (const Json& row : rows) {
        succeed(fmt::format(
            "ghostnote simulate music/a.wav -o heard.wav --stats stats.json --loss burst:20:3 --seed 7 {} --bitrate 64 "
            "--buffer 120 --rtt {} --recover nack --jitter 5 --uplink-loss random:10 && cmp heard.wav "
            "out/audio/run-{}.wav",
            row["method"] == "opus" ? "--plain --conceal opus" : "", row["rtt_ms"].dump(), row["run"].dump()));
        const Json stats = json_file("stats.json");
        for (const std::string group : {"frames", "bytes"}) {
            for (const auto& item : stats[group].items()) {
                EXPECT_EQ(row.at(group + '_' + item.key()), item.value()) << item.key();
            }
        }
        const Json score = Json::parse(succeed("ghostnote score out/audio/original-1.wav heard.wav --json").out);
        for (const char* key : {"envelope", "detail", "snr_db"}) {
            EXPECT_NEAR(row[key].get<double>(), score[key].get<double>(), 1e-3) << key;
        }
        EXPECT_EQ(row["frames_retransmitted"] > 0, row["rtt_ms"] == 20);
    }
    EXPECT_THAT(contents(folder / "out/pairs.csv"), HasSubstr("\naudio/original-1.wav,audio/run-4.wav\n"));
}

TEST_F(Sweep, EveryMethodSeesTheSameLosses) {
    std::string flags;
    for (const char* method : {"auto", "beat", "texture", "texture-model", "repeat", "beat-pcm", "predict",
                               "repeat-plain", "opus", "silence"}) {
        flags += fmt::format(" --conceal {}", method);
    }
    succeed("ghostnote trace generate --loss burst:30:2 --packets 45 -o losses.txt");
    succeed("ghostnote sweep music/b.wav -o out --trace losses.txt" + flags);
    const Json summary = Json::parse(succeed("ghostnote trace summary losses.txt --json").out);
    const Json rows = json_file("out/results.json")["rows"];
    ASSERT_EQ(rows.size(), 10);
    for (const Json& row : rows) {
        for (const char* key : {"lost", "bursts", "longest_burst"}) {
            EXPECT_EQ(row[key], summary[key]) << key;
        }
        EXPECT_EQ(row["loss_percent"], rows[0]["loss_percent"]);
        EXPECT_EQ(row["frames_total"].get<int>() - row["frames_received"].get<int>(), summary["lost"]);
        EXPECT_LE(row["envelope"], rows.back()["envelope"]);
    }
    EXPECT_EQ(rows[6]["concealed_predict"], summary["lost"]);
    EXPECT_EQ(rows[8]["concealed_opus"], summary["lost"]);
    EXPECT_GT(rows[8]["bytes_audio"], rows[0]["bytes_audio"]);
    EXPECT_THAT(contents(folder / "out/results.csv"), ::testing::StartsWith("track,loss,method,seed,"));
}

TEST_F(Sweep, TheDefaultGridShowsItsProgressAndDoesNotTakeItsOwnSoundForMusic) {
    succeed("rm music/*");
    write_audio(folder / "music/c.wav", compose(0.3, 1));
    EXPECT_THAT(succeed("ghostnote sweep . -o out").err,
                AllOf(HasSubstr("of 160 runs done, about"), HasSubstr(" left")));
    EXPECT_THAT(succeed("ghostnote sweep . -o out").err, HasSubstr("160 of 160 runs were done before"));
    EXPECT_THAT(contents(folder / "out/charts/2-bursts-of-4-packets-detail.svg"), HasSubstr("Packets lost (%)"));
}

TEST_F(Sweep, ShardsUnderGnuParallelMergeIntoTheSameFilesAsOneRun) {
    if (!is_installed("parallel")) {
        GTEST_SKIP() << "GNU parallel is not installed";
    }
    succeed(small_sweep + "-o whole --keep-audio --threads 1");
    succeed("HOME=$PWD parallel -j2 " + small_sweep + "--keep-audio -o part{} --shard {}/3 ::: 1 2 3");
    expect_refusal("ghostnote merge part1 part3 -o merged", 1,
                   "3 of the 8 runs are missing, from run 3 on; finish shard 2/3");
    succeed("rm -r music && ghostnote merge part3 part1 part2 -o merged && diff -r whole merged");
}

TEST_F(Sweep, ShardsCanShareAFolderAndOutnumberTheRuns) {
    const std::string sweep = "ghostnote sweep music/b.wav --loss random:10 --conceal opus --seeds 2 ";
    succeed(sweep + "-o whole && for i in 1 2 3; do " + sweep + "-o out --shard $i/3 || exit; done");
    succeed("ghostnote merge out && diff -r -x 'shard-*' whole out");
    succeed(sweep + "--seed 2 -o other --shard 1/3");
    expect_refusal("ghostnote merge out other -o both", 1, "it is of another sweep, whose \"first_seed\" differs");
    expect_refusal("ghostnote merge whole", 1, "whole: there is no finished shard");
}

TEST_F(Sweep, AKilledSweepResumesWhereItWas) {
    // Run 8 comes sixth, and waits for a reader of its audio. So the sweep is always killed with five rows done.
    succeed("mkdir -p out/audio && mkfifo out/audio/run-8.wav");
    const std::string sweep = small_sweep + "--keep-audio --threads 1 ";
    Process stopped(shell_command("exec " + sweep + "-o out"));
    succeed("until [ \"$(cat out/results.journal | wc -l)\" = 6 ]; do sleep 0.02; done");
    expect_refusal(sweep + "-o out", 1, "another sweep is writing it");
    stopped.signal(SIGKILL);
    stopped.finish();
    succeed("rm out/audio/run-8.wav && printf '{\"track\":\"cut of' >> out/results.journal");

    expect_refusal(sweep + "-o out --bitrate 64", 1, "whose \"bitrate_kbps\" differs");
    expect_refusal(sweep + "-o out --bitrate 64 --shard 1/2", 1, "out/results.journal: it is of another sweep");
    EXPECT_THAT(succeed("cp -r out split && " + sweep + "-o split --shard 1/2").err,
                HasSubstr("4 of 4 runs were done"));
    EXPECT_THAT(succeed(sweep + "-o out").err, HasSubstr("5 of 8 runs were done before"));
    succeed(small_sweep + "--keep-audio --threads 3 -o whole && diff -r whole out");
}

TEST_F(Sweep, ResultsAreNotReplacedByThoseOfOtherMusic) {
    const std::string sweep = "ghostnote sweep music/a.wav --loss random:10 --conceal opus --seeds 1 -o out";
    succeed(sweep + " && cp -r out kept && cp music/b.wav music/a.wav");
    expect_refusal(sweep, 1, "out/results.json: it is of another sweep, whose \"tracks\" differs");
    succeed("diff -r out kept");
}

TEST_F(Sweep, OnlyTheRunsThatCanUseRedundancyPayForIt) {
    succeed(
        "ghostnote sweep music/a.wav -o out --loss random:20 --seeds 1 --conceal auto --recover none --recover fec "
        "--expect-loss random:20");
    const Json rows = json_file("out/results.json")["rows"];
    EXPECT_EQ(rows[0]["bytes_redundancy"], 0);
    EXPECT_GT(rows[1]["frames_corrected"], 0);
    EXPECT_GT(rows[0]["bytes_audio"], rows[1]["bytes_audio"]);
}

TEST_F(Sweep, APreparedTrackCannotStandForStockOpus) {
    succeed("ghostnote prepare music/b.wav -o b.opus");
    expect_refusal("ghostnote sweep b.opus -o out --conceal opus", 1, "b.opus: it was prepared without --plain");
    expect_refusal("ghostnote sweep b.opus -o out --conceal auto --bitrate 64", 1, "prepared with --bitrate 96");
    EXPECT_THAT(succeed("ghostnote sweep b.opus -o out --loss random:0 --seeds 1").err, HasSubstr("is left out"));
    EXPECT_LT(json_file("out/results.json")["rows"][0]["envelope"], 1e-6);
}

TEST_F(Sweep, TracksWhoseDamageMeansNothingStayOutOfTheMeans) {
    Audio late = compose(0.2, 1);
    late.interleaved.insert(late.interleaved.begin(), sample_rate, 0.0F);
    write_audio(folder / "music/a.wav", late);
    write_audio(folder / "music/b.wav", {.interleaved = std::vector<float>(sample_rate)});
    write_audio(folder / "music/c.wav", {.interleaved = std::vector<float>(2000, 0.1F)});
    const std::string flags = " -o out --loss random:10 --conceal opus --seeds 1";
    expect_refusal("ghostnote sweep music/b.wav" + flags, 1, "b.wav: it is silent");
    EXPECT_THAT(succeed("ghostnote sweep music" + flags).err,
                AllOf(HasSubstr("b.wav: it is silent"), HasSubstr("c.wav: it is too short"), HasSubstr("left out")));
    EXPECT_EQ(json_file("out/results.json")["runs"], 1);
}

TEST_F(Sweep, ATrackThatIsTooLongIsRefusedBeforeTheFirstRun) {
    // Sun audio of unstated length, as 8-bit stereo at 48 kHz. The file is sparse.
    folder.write("mix.au", std::string(".snd\0\0\0\x18\xff\xff\xff\xff\0\0\0\2\0\0\xbb\x80\0\0\0\2", 24) + "\x40\x40");
    std::filesystem::resize_file(folder / "mix.au", std::size_t{94} * 60 * sample_rate * 2);
    expect_refusal("ghostnote sweep music mix.au -o out", 1,
                   "mix.au: it is too long for a sweep: the most is 93 minutes");
    EXPECT_THAT(folder.names(), ElementsAre("mix.au", "music"));
}

TEST_F(Sweep, BadInputIsRefusedBeforeAnythingIsWritten) {
    folder.write("bad.wav", "not sound");
    folder.write("bad.txt", "0\n2\n");
    expect_refusal("ghostnote sweep music bad.wav -o out", 1, "bad.wav: it is not audio");
    expect_refusal("ghostnote sweep music gone.wav -o out", 1, "gone.wav: cannot read it");
    expect_refusal("ghostnote sweep - -o out", 1, "no pipe");
    expect_refusal("ghostnote sweep music -o out --trace bad.txt", 1, "bad.txt: line 2");
    expect_refusal("ghostnote sweep music -o out --seeds 100000", 1, "at most 250000 runs");
    expect_refusal("ghostnote sweep music -o bad.txt", 1, "bad.txt: cannot make the folder");
    expect_refusal("ghostnote sweep music -o out --shard 0/2", 2, "I from 1 to N");
    expect_refusal("ghostnote sweep music -o out --conceal magic", 2, "is not one of auto");
    expect_refusal("ghostnote sweep music -o out --expect-loss random:5", 2, "needs --recover");
    EXPECT_THAT(folder.names(), ElementsAre("bad.txt", "bad.wav", "music"));
}

}  // namespace
}  // namespace ghostnote::testing
