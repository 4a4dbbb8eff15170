// ghostnote texture, through the built program.

#include <algorithm>

#include "tests/common/files/fixture.hpp"
#include "tests/support/paths.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

class TextureCommand : public FileTest {
protected:
    static Outcome texture(std::vector<std::string> words) {
        words.insert(words.begin(), {program_file("ghostnote"), "texture"});
        return run(words);
    }

    void expect_failure(const std::vector<std::string>& words, int status, const std::string& cause) {
        const std::vector<std::string> before = folder.names();
        const Outcome outcome = texture(words);
        EXPECT_EQ(outcome.status, status) << cause;
        EXPECT_THAT(outcome.err, HasSubstr(cause));
        EXPECT_EQ(std::ranges::count(outcome.err, '\n'), 1) << outcome.err;
        EXPECT_EQ(folder.names(), before) << cause;
    }

    Audio render(std::vector<std::string> flags) {
        flags.insert(flags.begin(), {"render", model, "--seconds", "2.5", "-o", out});
        const Outcome outcome = texture(flags);
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return read(out, ReadRate::original);
    }

    const std::string input =
        save("in.wav", {.rate = 11'025, .channels = 2, .interleaved = white_noise(22'050, 1, 0.05F)});
    const std::string model = folder / "in.model";
    const std::string out = folder / "out.wav";
};

TEST_F(TextureCommand, RendersTheLengthAskedForInTheInputsFormat) {
    ASSERT_EQ(texture({"fit", input, "-o", model}).status, 0);
    const Audio sound = render({});
    EXPECT_EQ(sound.rate, 11'025);
    EXPECT_EQ(sound.channels, 2);
    EXPECT_EQ(sound.samples(), 27'563U);
    EXPECT_NEAR(level_db(sound.interleaved), -26, 1);
    EXPECT_EQ(render({"--seed", "1"}).interleaved, sound.interleaved);
    EXPECT_NE(render({"--seed", "2"}).interleaved, sound.interleaved);
    EXPECT_NEAR(level_db(render({"--din", "0.5", "--density", "0"}).interleaved), -32, 1);
}

TEST_F(TextureCommand, BadInputGetsOneLineAndLeavesNoFile) {
    expect_failure({"fit", save("short.wav", tones(1, 8000, 0.2)), "-o", model}, 1, "short.wav: too short");
    expect_failure({"fit", save("quiet.wav", {.interleaved = std::vector<float>(48'000)}), "-o", model}, 1, "silent");
    expect_failure({"fit", input, "-o", input}, 1, "in.wav");
    expect_failure({"render", input, "--seconds", "1", "-o", out}, 1, "in.wav: not a texture model");
    expect_failure({"render", folder.write("cut", "GNTX\1abcdefg"), "--seconds", "1", "-o", out}, 1, "damaged");
}

TEST_F(TextureCommand, NumbersOutOfRangeAreWrongUsage) {
    expect_failure({"render", model, "-o", out}, 2, "--seconds");
    expect_failure({"render", model, "-o", out, "--seconds", "0"}, 2, "--seconds");
    expect_failure({"render", model, "-o", out, "--seconds", "1", "--density", "17"}, 2, "--density");
    expect_failure({"render", model, "-o", out, "--seconds", "1", "--din", "nan"}, 2, "--din");
}

}  // namespace
}  // namespace ghostnote::testing
