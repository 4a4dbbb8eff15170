// ghostnote prepare, inspect and demo, through the built program.

#include <algorithm>
#include <csignal>
#include <fstream>

#include <nlohmann/json.hpp>
#include <sys/stat.h>

#include "tests/end_to_end/commands/fixture.hpp"
#include "tests/support/paths.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using Json = nlohmann::json;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

const std::string program = program_file("ghostnote");

class Commands : public CommandTest {
protected:
    Json inspect(const std::string& words) { return Json::parse(output_of("ghostnote inspect --json " + words)); }

    const Audio music = compose(2.013, 1);
    const std::string song = save("song.wav", music);
};

TEST_F(Commands, EveryCommandHasHelpWithAnExample) {
    for (const std::string command : {"demo", "prepare", "inspect", "simulate"}) {
        EXPECT_THAT(output_of("ghostnote --help"), HasSubstr("\n  " + command + " "));
        EXPECT_THAT(output_of("ghostnote " + command + " --help"), HasSubstr(":\n  ghostnote " + command));
    }
}

TEST_F(Commands, BeatTimesAreSecondsIntoTheInput) {
    const std::vector<double> times{0.25, 0.8, 1.5};
    Audio drums{.interleaved = std::vector<float>(2 * sample_rate)};
    const std::vector<float> stroke = white_noise(sample_rate / 4, 2, 0.3F);
    for (const double time : times) {
        for (std::size_t i = 0; i < stroke.size(); ++i) {
            drums.interleaved[std::lround(time * sample_rate) + i] +=
                stroke[i] * std::exp(static_cast<float>(i) / -800);
        }
    }
    save("drums.wav", drums);
    const Json json = inspect("drums.wav --codebook 2");
    // Closer than the pre-skip, which is 2.5 ms.
    EXPECT_THAT(json.at("beats").get<std::vector<double>>(), ::testing::Pointwise(::testing::DoubleNear(0.002), times));
    ASSERT_THAT(json.at("codebook").size(), AllOf(::testing::Ge(1), ::testing::Le(2)));
    EXPECT_EQ(json.at("codebook")[0].size(), 16);
    EXPECT_THAT(json.at("bytes").at("codebook").get<int>(), AllOf(::testing::Gt(0), ::testing::Le(64)));
}

TEST_F(Commands, StockToolsTakeAPreparedTrackAtItsExactLength) {
    if (!is_installed("opusinfo")) {
        GTEST_SKIP() << "opus-tools is not installed";
    }
    save("mono.wav", tones(1));
    for (const auto& [words, audio] : {std::pair{"song.wav", music}, {"mono.wav --plain --bitrate 510", tones(1)}}) {
        EXPECT_EQ(output_of(fmt::format("ghostnote prepare {} -o track.opus", words)), "");
        EXPECT_THAT(output_of("opusinfo track.opus"), AllOf(HasSubstr("Playback length"), Not(HasSubstr("WARNING"))));
        output_of("opusdec --quiet --float track.opus decoded.wav");
        expect_sound(folder / "decoded.wav", audio, 12);
    }
}

TEST_F(Commands, OpusFromOpusencIsReadAsOpusdecReadsIt) {
    if (!is_installed("opusenc") || !is_installed("ffmpeg")) {
        GTEST_SKIP() << "opus-tools or ffmpeg is not installed";
    }
    // opusenc turns a FLAC file's ReplayGain into the gain of its Opus header.
    output_of(
        "ffmpeg -v error -i song.wav -metadata REPLAYGAIN_TRACK_GAIN='-6 dB' -metadata REPLAYGAIN_ALBUM_GAIN='-6 dB' "
        "a.flac");
    output_of("opusenc --quiet a.flac a.opus && opusdec --quiet --float --rate 48000 a.opus decoded.wav");
    const Audio decoded = read(folder / "decoded.wav");
    EXPECT_LT(level_db(decoded.interleaved), level_db(music.interleaved) - 5);
    expect_sound(folder / "a.opus", decoded, 80);
}

TEST_F(Commands, PreparingGivesTheSameBytesHoweverItIsDone) {
    output_of("mv song.wav stdin.wav && ghostnote prepare stdin.wav -o first.opus");
    for (const char* line :
         {"ghostnote prepare stdin.wav --threads 1 -o -", "ghostnote prepare first.opus -o -",
          "cat stdin.wav | ghostnote prepare - -o -", "cat first.opus | ghostnote prepare - -o -",
          "cat stdin.wav | ghostnote prepare /dev/stdin -o /dev/stdout", "ghostnote prepare - -o - < stdin.wav"}) {
        EXPECT_TRUE(output_of(line) == contents(folder / "first.opus")) << line;
    }
    output_of("ghostnote prepare first.opus -o /dev/null");
}

TEST_F(Commands, InspectSaysTheSameOfAFileAndOfItsPreparedTrack) {
    output_of("ghostnote prepare song.wav -o track.opus --bitrate 64.5");
    const Json json = inspect("track.opus");
    EXPECT_EQ(json, inspect("song.wav --bitrate 64.5"));
    EXPECT_EQ(json.at("seconds"), 2.013);
    EXPECT_NEAR(json.at("bytes").at("audio").get<double>() * 8 / 2.013, 64'500, 10'000);
    EXPECT_THAT(output_of("ghostnote inspect track.opus"),
                StartsWith("Title     song\nLength    0:02.0, stereo\nSending   64.5 kbit/s\n"));
}

TEST_F(Commands, SilenceOneSampleAndWildValuesAllPrepare) {
    save("silence.wav", {.interleaved = std::vector<float>(sample_rate)});
    save("one.wav", {.interleaved = {0.5F}});
    EXPECT_EQ(inspect("silence.wav").at("beats"), Json::array());
    EXPECT_EQ(inspect("one.wav").at("frames"), 1);
    EXPECT_EQ(inspect("song.wav --plain").at("codebook"), Json::array());

    Audio wild = music;
    std::fill_n(wild.interleaved.begin() + 1000, 5000, NAN);
    std::fill_n(wild.interleaved.begin() + 90'000, 5000, 1e38F);
    save("wild.wav", wild);
    EXPECT_THAT(shell("ghostnote prepare wild.wav -o wild.opus").err, StartsWith("ghostnote: warning: wild.wav: "));
    EXPECT_THAT(inspect("wild.opus").dump(), AllOf(HasSubstr("2.013"), Not(HasSubstr("null"))));
}

TEST_F(Commands, AnyNameStaysText) {
    const std::string path = save("-a #1 100% {} \"é\" \x1b\xff.wav", tones(1));
    EXPECT_EQ(Json::parse(run({program, "inspect", "--json", path}).out).at("title"), R"(-a #1 100% {} "é" \x1b\xff)");
}

TEST_F(Commands, AFailureIsOneLineAndLeavesNothing) {
    folder.write("empty.wav", "");
    output_of("ghostnote prepare song.wav -o track.opus");
    expect_refusal("ghostnote prepare missing.flac -o out.opus", 1, "missing.flac: cannot read it: No such file");
    expect_refusal("ghostnote prepare empty.wav -o out.opus", 1, "empty.wav: it is empty");
    expect_refusal("yes 2>/dev/null | ghostnote prepare - -o out.opus", 1, "standard input: it is not audio");
    expect_refusal("ghostnote prepare song.wav -o no/out.opus", 1, "there is no folder no");
    expect_refusal("ghostnote prepare song.wav -o ./song.wav", 1, "would overwrite song.wav");
    expect_refusal("ghostnote prepare - -o song.wav < song.wav", 1, "would overwrite the input");
    expect_refusal("ghostnote prepare song.wav -o /dev/full", 1, "No space left");
    expect_refusal("ulimit -f 1; ghostnote prepare song.wav -o out.opus", 1, "File too large");
    expect_refusal("ghostnote inspect track.opus --bitrate 128", 1, "track.opus: it was prepared with --bitrate 96");
    expect_refusal("ghostnote inspect track.opus > /dev/full", 1, "standard output: cannot write it");
    expect_refusal("ghostnote demo missing.flac", 1, "missing.flac");
    expect_refusal("ghostnote demo --trace missing.txt", 1, "missing.txt");
    expect_refusal("ghostnote prepare song.wav", 2, "--output is required");
    expect_refusal("ghostnote inspect song.wav --bitrate 96000", 2, "from 16 to 510");
    expect_refusal("ghostnote inspect song.wav --plain --codebook 8", 2, "excludes");
    expect_refusal("ghostnote demo --loss burst", 2, "--loss");
}

TEST_F(Commands, AClosedPipeIsAnErrorAndNotASignal) {
    const Outcome outcome = shell("{ ghostnote simulate song.wav -o -; echo $? >&2; } | true");
    EXPECT_EQ(outcome.err, "ghostnote: standard output: cannot write it: Broken pipe\n1\n");
}

TEST_F(Commands, StandardOutputThatIsAFileGetsTrueSizes) {
    output_of("ghostnote simulate song.wav -o - > redirected.wav && ghostnote simulate song.wav -o named.wav");
    EXPECT_TRUE(contents(folder / "redirected.wav") == contents(folder / "named.wav"));
}

TEST_F(Commands, AnInterruptedCommandLeavesNoFile) {
    const std::string fifo = folder / "fifo";
    ASSERT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
        const auto inherited = std::signal(signal, SIG_DFL);  // A background job is started with some ignored.
        Process process({program, "prepare", fifo, "-o", folder / "out.opus"});
        std::signal(signal, inherited);
        const std::ofstream held_open(fifo);  // Returns once the program has opened its output, and then its input.
        EXPECT_EQ(folder.names().size(), 3);
        process.signal(signal);
        EXPECT_EQ(process.finish().status, 128 + signal);
        EXPECT_THAT(folder.names(), ElementsAre("fifo", "song.wav"));
    }
}

TEST_F(Commands, InspectCountsTheRedundancyThatIsSent) {
    const std::string track = "'" + stored_file("track-1.opus") + "'";
    const auto facts = nlohmann::json::parse(output_of("ghostnote inspect --json " + track));
    const auto stats = nlohmann::json::parse(output_of("ghostnote simulate -o out.wav --stats - " + track));
    EXPECT_EQ(facts["expect_loss"], "burst:20:3");
    EXPECT_GT(facts["bytes"]["redundancy"], 0);
    EXPECT_EQ(facts["bytes"]["redundancy"], stats["bytes"]["redundancy"]);
}

TEST_F(Commands, TheDemoWritesWhatSimulateWouldForTheSameLosses) {
    std::string trace;
    for (int packet = 0; packet < 100; ++packet) {
        trace += packet >= 50 && packet < 55 ? "1\n" : "0\n";
    }
    folder.write("trace.txt", trace);
    // The long buffer is so that a busy machine makes no packet late.
    EXPECT_THAT(output_of("ghostnote demo song.wav --trace trace.txt --buffer 2000"),
                AllOf(StartsWith("This is all of song.wav."), HasSubstr("5.0%"), HasSubstr("0:01.0 (100 ms)"),
                      HasSubstr("ghostnote-demo/repaired.wav")));
    for (const auto& [name, flags] : {std::pair{"clean", "--plain"},
                                      {"stock", "--plain --conceal opus --trace trace.txt"},
                                      {"repaired", "--trace trace.txt"}}) {
        output_of(fmt::format("ghostnote simulate song.wav --buffer 2000 --recover none -o expected.wav {}", flags));
        EXPECT_TRUE(contents(folder / fmt::format("ghostnote-demo/{}.wav", name)) == contents(folder / "expected.wav"))
            << name;
    }
}

TEST_F(Commands, TheDemoSaysWhenItComposesOrTakesAnExcerpt) {
    EXPECT_THAT(output_of("ghostnote demo --duration 0.5 -o a/b"), HasSubstr("piece that Ghostnote composed"));
    EXPECT_EQ(read(folder / "a/b/repaired.wav").samples(), sample_rate / 2);

    EXPECT_THAT(output_of("ghostnote demo song.wav --start 1 --duration 0.5 --buffer 2000 -o c"),
                HasSubstr("an excerpt of song.wav, from 0:01.0 to 0:01.5"));
    const auto second = music.interleaved.begin() + 2 * sample_rate;
    expect_sound(folder / "c/clean.wav", {.channels = 2, .interleaved = {second, second + sample_rate}}, 12);

    EXPECT_THAT(shell("ghostnote demo c/stock.wav -o c").err, HasSubstr("would overwrite c/stock.wav"));
    EXPECT_THAT(shell("ghostnote demo -o song.wav").err, HasSubstr("song.wav: cannot make the folder"));
}

}  // namespace
}  // namespace ghostnote::testing
