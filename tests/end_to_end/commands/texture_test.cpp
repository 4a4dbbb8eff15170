// ghostnote texture, through the built program.

#include "tests/end_to_end/commands/fixture.hpp"

namespace ghostnote::testing {
namespace {

class TextureCommand : public CommandTest {
protected:
    TextureCommand() { save("in.wav", {.rate = 11'025, .channels = 2, .interleaved = white_noise(22'050, 1, 0.05F)}); }

    Audio render(const std::string& flags) {
        succeed("ghostnote texture render in.model --seconds 2.5 -o out.wav " + flags);
        return read(folder / "out.wav", ReadRate::original);
    }
};

TEST_F(TextureCommand, RendersTheLengthAskedForInTheInputsFormat) {
    succeed("ghostnote texture fit in.wav -o in.model");
    const Audio sound = render("");
    EXPECT_EQ(sound.rate, 11'025);
    EXPECT_EQ(sound.channels, 2);
    EXPECT_EQ(sound.samples(), 27'563U);
    EXPECT_NEAR(level_db(sound.interleaved), -26, 1);
    EXPECT_EQ(render("--seed 1").interleaved, sound.interleaved);
    EXPECT_NE(render("--seed 2").interleaved, sound.interleaved);
    EXPECT_NEAR(level_db(render("--din 0.5 --density 0").interleaved), -32, 1);
}

TEST_F(TextureCommand, BadInputGetsOneLineAndLeavesNoFile) {
    save("short.wav", tones(1, 8000, 0.2));
    save("quiet.wav", {.interleaved = std::vector<float>(48'000)});
    folder.write("cut", "GNTX\1abcdefg");
    expect_refusal("ghostnote texture fit short.wav -o in.model", 1, "short.wav: too short");
    expect_refusal("ghostnote texture fit quiet.wav -o in.model", 1, "silent");
    expect_refusal("ghostnote texture fit in.wav -o in.wav", 1, "in.wav");
    expect_refusal("ghostnote texture render in.wav --seconds 1 -o out.wav", 1, "in.wav: not a texture model");
    expect_refusal("ghostnote texture render cut --seconds 1 -o out.wav", 1, "damaged");
}

TEST_F(TextureCommand, NumbersOutOfRangeAreWrongUsage) {
    expect_refusal("ghostnote texture render in.model -o out.wav", 2, "--seconds");
    expect_refusal("ghostnote texture render in.model -o out.wav --seconds 0", 2, "--seconds");
    expect_refusal("ghostnote texture render in.model -o out.wav --seconds 1 --density 17", 2, "--density");
    expect_refusal("ghostnote texture render in.model -o out.wav --seconds 1 --din nan", 2, "--din");
}

}  // namespace
}  // namespace ghostnote::testing
