// ghostnote trace and score, through the built program.

#include <fmt/format.h>

#include "tests/end_to_end/laboratory/fixture.hpp"

namespace ghostnote::testing {
namespace {

using TraceCommand = LabTest;
using ScoreCommand = LabTest;

TEST_F(TraceCommand, AGeneratedTraceLosesWhatItsModelDoesInEveryFormat) {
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

TEST_F(TraceCommand, AFitIsAModelThatCanBeUsedAgain) {
    const Json summary = Json::parse(succeed(R"sh(
        model=$(ghostnote trace generate --loss burst:10:4 --packets 100000 | ghostnote trace fit -) &&
        ghostnote trace generate --loss "$model" --seed 2 --packets 100000 | ghostnote trace summary --json -)sh")
                                         .out);
    EXPECT_NEAR(summary["loss_percent"].get<double>(), 10, 1);
    EXPECT_NEAR(summary["mean_burst"].get<double>(), 4, 0.3);
}

TEST_F(TraceCommand, ARateThatLooksLikeAFractionIsEchoedByEveryFlag) {
    for (const char* command :
         {"trace generate --loss", "simulate music/b.wav --plain -o x.wav --loss",
          "simulate music/b.wav --plain -o x.wav --uplink-loss", "simulate music/b.wav --plain -o x.wav --expect-loss",
          "sweep music/b.wav -o out --conceal opus --seeds 1 --loss"}) {
        EXPECT_THAT(succeed(fmt::format("ghostnote {} random:0.1", command)).err,
                    HasSubstr("understood as random:0.1%"));
    }
}

TEST_F(ScoreCommand, FindsTheDelayOfAnotherSystemsOutput) {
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

}  // namespace
}  // namespace ghostnote::testing
