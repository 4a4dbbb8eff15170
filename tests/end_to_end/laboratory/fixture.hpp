#pragma once

#include <algorithm>
#include <string>

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "common/files/audio_writer.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {

using Json = nlohmann::json;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

/// The built program, in a scratch folder with two short tracks in music/.
class Laboratory : public ::testing::Test {
protected:
    Laboratory() {
        std::filesystem::create_directory(folder / "music");
        write_audio(folder / "music/a.wav", compose(1.5, 1));
        write_audio(folder / "music/b.wav", compose(1.017, 2));  // Stock Opus needs one more packet for it.
    }

    Outcome shell(const std::string& line) {
        return run({"sh", "-c", R"(cd "$0" && PATH="$1:$PATH" && )" + line, folder.path(), built_file("bin")});
    }

    Outcome succeed(const std::string& line) {
        Outcome outcome = shell(line);
        EXPECT_EQ(outcome.status, 0) << line << '\n' << outcome.err;
        return outcome;
    }

    void expect_refusal(const std::string& line, int status, const std::string& cause) {
        const Outcome outcome = shell(line);
        EXPECT_EQ(outcome.status, status) << line;
        EXPECT_THAT(outcome.err, HasSubstr(cause)) << line;
        EXPECT_EQ(std::ranges::count(outcome.err, '\n'), 1) << outcome.err;
    }

    Json json_file(const std::string& name) { return Json::parse(contents(folder / name)); }

    ScratchFolder folder;
};

}  // namespace ghostnote::testing
