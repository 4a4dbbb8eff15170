#pragma once

#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "tests/common/files/fixture.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace ghostnote::testing {

/// Runs a shell's command lines in a scratch folder, with the built programs in PATH.
class CommandTest : public FileTest {
protected:
    /// The words that run a line, for a `Process`.
    [[nodiscard]] std::vector<std::string> shell_command(const std::string& line) const {
        return {"sh", "-c", R"(cd "$0" && PATH="$1:$PATH" && )" + line, folder.path(), built_file("bin")};
    }

    Outcome shell(const std::string& line) { return run(shell_command(line)); }

    Outcome succeed(const std::string& line) {
        Outcome outcome = shell(line);
        EXPECT_EQ(outcome.status, 0) << line << '\n' << outcome.err;
        return outcome;
    }

    /// The standard output of a line that succeeds and has nothing else to say.
    std::string output_of(const std::string& line) {
        const Outcome outcome = succeed(line);
        EXPECT_EQ(outcome.err, "") << line;
        return outcome.out;
    }

    /// The line fails with one line of error, prints no result, and leaves no new file in the folder.
    void expect_refusal(const std::string& line, int status, const std::string& cause) {
        const std::vector<std::string> before = folder.names();
        const Outcome outcome = shell(line);
        EXPECT_EQ(outcome.status, status) << line;
        EXPECT_THAT(outcome.err,
                    ::testing::AllOf(::testing::MatchesRegex("ghostnote: [^\n]*\n"), ::testing::HasSubstr(cause)))
            << line;
        EXPECT_EQ(outcome.out, "") << line;
        EXPECT_EQ(folder.names(), before) << line;
    }
};

}  // namespace ghostnote::testing
