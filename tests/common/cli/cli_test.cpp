#include <array>

#include <gmock/gmock.h>

#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "tests/support/process.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::AllOf;
using ::testing::EndsWith;
using ::testing::HasSubstr;

struct ToyFlags {
    double count = 0;
    std::function<void(double)> work;
};

/// Runs a program with one command, `go`, which does `work` with the value of --count.
Outcome run_toy(
    std::vector<const char*> words, const std::function<void(double)>& work = [](double) {}) {
    words.insert(words.begin(), "/somewhere/toy");
    ::testing::internal::CaptureStdout();
    ::testing::internal::CaptureStderr();
    const int status = run_program(
        static_cast<int>(words.size()), words.data(), {"toy", "A toy", "toy go\ntoy --help"}, [&](Command program) {
            Command go = program.add_command({"go", "Goes", "toy go --count 2", {"run"}});
            ToyFlags& flags = go.set_work(+[](const ToyFlags& given) { given.work(given.count); });
            flags.work = work;
            const Flag count = go.add_number("--count", "N", {1, 20, true}, "How many", flags.count);
            Command words_group = go.group("In words");
            constexpr std::array<std::pair<std::string_view, double>, 2> amounts{{{"pair", 2}, {"dozen", 12}}};
            words_group.add_choice("--amount", "WORD", amounts, "How many", flags.count).excludes(count);
            words_group
                .add_text("--add", "WORD", "Count its letters too",
                          [&flags](std::string_view text) { flags.count += static_cast<double>(text.size()); })
                .repeatable();
        });
    return {status, ::testing::internal::GetCapturedStdout(), ::testing::internal::GetCapturedStderr()};
}

void print_count(double count) {
    print_result(fmt::format("{}", count));
}

TEST(Program, ResultsAndWarningsGoTheirOwnWays) {
    const Outcome outcome = run_toy({"go", "--count", "010"}, [](double count) {
        print_warning("mind");
        print_result(fmt::format("{}\n", count));
    });
    EXPECT_EQ(outcome.status, 0);
    EXPECT_EQ(outcome.out, "10\n");
    EXPECT_EQ(outcome.err, "toy: warning: mind\n");
}

TEST(Program, AFailureIsOneHarmlessLineAndStatusOne) {
    const Outcome outcome = run_toy({"go"}, [](double) { throw Error("{}: bad", "a\n\x1b[2J"); });
    EXPECT_EQ(outcome.status, 1);
    EXPECT_EQ(outcome.err, "toy: a\\x0a\\x1b[2J: bad\n");
    EXPECT_EQ(run_toy({"go"}, [](double) { throw std::bad_alloc(); }).err, "toy: there is not enough memory\n");
}

TEST(Program, WrongUsageIsStatusTwoAndPointsToTheRightHelp) {
    EXPECT_EQ(run_toy({}).status, 2);
    EXPECT_THAT(run_toy({"og"}).err, AllOf(HasSubstr("og is not"), EndsWith("(see toy --help)\n")));
    EXPECT_THAT(run_toy({"go", "--fast"}).err, AllOf(HasSubstr("--fast is not"), EndsWith("(see toy go --help)\n")));
    EXPECT_EQ(run_toy({"go"}, [](double) { throw UsageError("not both"); }).status, 2);
}

TEST(Program, ANumberMustBeOneAndInRange) {
    for (const char* text : {"0", "21", "1.5", "nan", "inf", "2x", "", "0x2"}) {
        const Outcome outcome = run_toy({"go", "--count", text});
        EXPECT_EQ(outcome.status, 2) << text;
        EXPECT_THAT(outcome.err, HasSubstr("--count takes a whole number from 1 to 20"));
    }
}

TEST(Program, AChoiceTakesOnlyItsWords) {
    EXPECT_EQ(run_toy({"run", "--amount", "dozen"}, print_count).out, "12");
    EXPECT_THAT(run_toy({"go", "--amount", "score"}).err, HasSubstr("--amount: \"score\" is not one of pair, dozen"));
}

TEST(Program, FlagsThatExcludeEachOtherAreWrongUsage) {
    EXPECT_EQ(run_toy({"go", "--amount", "pair", "--count", "2"}).status, 2);
}

TEST(Program, OnlyARepeatableFlagMayBeRepeated) {
    EXPECT_EQ(run_toy({"go", "--add", "ab", "--add", "cde"}, print_count).out, "5");
    EXPECT_EQ(run_toy({"go", "--count", "1", "--count", "2"}).status, 2);
}

TEST(Program, AGroupIsAHeadingInTheHelp) {
    EXPECT_THAT(run_toy({"go", "--help"}).out, ::testing::ContainsRegex("--count N.*In words:.*--amount WORD"));
}

TEST(Program, HelpEndsWithExamplesAndDoesNoWork) {
    const auto fail = [](double) { throw Error("ran"); };
    EXPECT_THAT(run_toy({"--help"}).out, EndsWith("Examples:\n  toy go\n  toy --help\n"));
    EXPECT_THAT(run_toy({"go", "--help"}, fail).out, EndsWith("Example:\n  toy go --count 2\n"));
    EXPECT_THAT(run_toy({"go", "--version"}, fail).out, ::testing::MatchesRegex("Ghostnote [0-9.]+\n"));
}

TEST(Console, OnlyATerminalGetsALiveLine) {
    EXPECT_EQ(run_toy({"go"}, [](double) { show_live_line("busy"); }).err, "");
}

TEST(Console, ClockTimeCarriesWhenItRounds) {
    EXPECT_EQ(clock_time(7.24), "0:07.2");
    EXPECT_EQ(clock_time(59.96), "1:00.0");
    EXPECT_EQ(clock_time(3787.2), "1:03:07.2");
}

}  // namespace
}  // namespace ghostnote::testing
