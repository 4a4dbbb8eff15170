// ghostnote wavelet, through the built program.

#include <algorithm>

#include "common/dsp/vector.hpp"
#include "tests/common/files/fixture.hpp"
#include "tests/support/paths.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

class WaveletCommand : public FileTest {
protected:
    static Audio breathy_note(double hz, int its_rate) {
        Audio note{.rate = its_rate, .interleaved = white_noise(its_rate, 1, 0.002F)};
        for (const int harmonic : {1, 2, 3}) {
            add_scaled(note.interleaved, sine(its_rate, harmonic * hz * sample_rate / its_rate, 0.2F), 1);
        }
        return note;
    }

    static Outcome wavelet(std::vector<std::string> words) {
        words.insert(words.begin(), {program_file("ghostnote"), "wavelet"});
        return run(words);
    }

    /// Encodes the note, and returns what `info` says of it.
    std::string encode(std::vector<std::string> flags = {}) {
        flags.insert(flags.begin(), {"encode", input, "-o", model});
        EXPECT_EQ(wavelet(flags).err, "");
        return wavelet({"info", model}).out;
    }

    std::vector<float> decode(std::vector<std::string> flags = {}) {
        flags.insert(flags.begin(), {"decode", model, "-o", out});
        EXPECT_EQ(wavelet(flags).err, "");
        return read(out, ReadRate::original).interleaved;
    }

    void expect_refusal(int status, const std::string& cause, const std::vector<std::string>& words) {
        const std::vector<std::string> files = folder.names();
        const Outcome outcome = wavelet(words);
        EXPECT_THAT(outcome.err, ::testing::AllOf(HasSubstr(cause), ::testing::MatchesRegex("[^\n]*\n")));
        EXPECT_EQ(std::pair(outcome.status, folder.names()), std::pair(status, files)) << cause;
    }

    const Audio note = breathy_note(440, 22'050);
    const std::string input = save("note.wav", note);
    const std::string model = folder / "note.model";
    const std::string out = folder / "out.wav";
};

TEST_F(WaveletCommand, MeetsTheRatioAndKeepsTheRateAndLength) {
    EXPECT_THAT(encode(), HasSubstr("pitch      440.0 Hz\n"));
    EXPECT_LE(contents(model).size(), 44'100U / 40);
    EXPECT_GT(snr_db(note.interleaved, decode()), 25);
    EXPECT_EQ(read(out, ReadRate::original).rate, 22'050);
    EXPECT_EQ(decode().size(), note.samples());
    EXPECT_NE(decode({"--seed", "2"}), decode());
    encode({"--ratio", "80"});
    EXPECT_LE(contents(model).size(), 44'100U / 80);
}

TEST_F(WaveletCommand, TheModelsSettingsReachTheFile) {
    EXPECT_THAT(encode(), HasSubstr("cut-offs   0.5,0.25,0.125\nnoise      ar, updated over time\n"));
    EXPECT_THAT(encode({"--noise", "1/f", "--fixed-noise", "--levels", "2"}),
                HasSubstr("0.5,0.25\nnoise      1/f, fixed\n"));
    EXPECT_THAT(encode({"--cutoffs", "0.4,0.15"}), HasSubstr("cut-offs   0.4,0.15\n"));
    EXPECT_GT(snr_db(note.interleaved, decode()), 25);
    EXPECT_THAT(encode({"--warp"}), ::testing::Not(HasSubstr("0.5,0.25,0.125")));
}

TEST_F(WaveletCommand, GivesEachPartAlone) {
    encode({"--no-outliers"});
    EXPECT_NEAR(level_db(decode({"--part", "harmonics"})), -12.2, 0.5);
    EXPECT_NEAR(level_db(decode({"--part", "noise"})), -54.6, 1);
    EXPECT_NEAR(level_db(decode({"--scale", "1"})), -57, 1);
    EXPECT_NEAR(level_db(decode({"--sideband", "20"})), -71.6, 1.5);
    EXPECT_EQ(peak(std::span<const float>(decode({"--part", "transients"})).subspan(2000, 18'000)), 0);
}

TEST_F(WaveletCommand, CrossesNotesAndTellsOfMixingStereoDown) {
    const Audio other = breathy_note(300, 16'000);
    Audio stereo{.rate = other.rate, .channels = 2};
    for (const float sample : other.interleaved) {
        stereo.interleaved.insert(stereo.interleaved.end(), {2 * sample, 0});
    }
    const std::string wide = save("wide.wav", stereo);
    EXPECT_THAT(wavelet({"encode", wide, "-o", model}).err, HasSubstr("wide.wav: stereo was mixed down to mono"));
    EXPECT_GT(snr_db(other.interleaved, decode()), 25);
    EXPECT_THAT(wavelet({"cross", input, wide, "-o", out}).err, HasSubstr("wide.wav: stereo"));
    EXPECT_GT(snr_db(note.interleaved, read(out, ReadRate::original).interleaved), 30);
}

TEST_F(WaveletCommand, BadInputGetsOneLineAndLeavesNoFile) {
    const std::string noise = save("noise.wav", {.channels = 2, .interleaved = white_noise(40'000, 1)});
    expect_refusal(1, "noise.wav: no steady pitch", {"encode", noise, "-o", model});
    expect_refusal(1, "noise.wav: no steady pitch", {"cross", input, noise, "-o", out});
    expect_refusal(1, "short.wav: too short", {"encode", save("short.wav", tones(1, 8000, 0.05)), "-o", model});
    expect_refusal(1, "the smallest model", {"encode", input, "-o", model, "--ratio", "5000"});
    expect_refusal(1, "note.wav", {"encode", input, "-o", input});
    expect_refusal(1, "note.wav: not a wavelet model", {"decode", input, "-o", out});
    encode();
    expect_refusal(1, "damaged", {"decode", folder.write("cut", contents(model).substr(0, 200)), "-o", out});
    expect_refusal(1, "no scale 4, only 1 to 3", {"decode", model, "-o", out, "--scale", "4"});
    expect_refusal(1, "no sideband 900", {"decode", model, "-o", out, "--sideband", "900"});
}

TEST_F(WaveletCommand, BadFlagsAreWrongUsage) {
    expect_refusal(2, "--ratio", {"encode", input, "-o", model, "--ratio", "0"});
    expect_refusal(2, "1/f, energies, ar", {"encode", input, "-o", model, "--noise", "pink"});
    expect_refusal(2, "falling shares", {"encode", input, "-o", model, "--cutoffs", "0.2,0.4"});
    expect_refusal(2, "falling shares", {"encode", input, "-o", model, "--cutoffs", "half"});
    expect_refusal(2, "--warp", {"encode", input, "-o", model, "--cutoffs", "0.4", "--warp"});
    expect_refusal(2, "--part", {"decode", model, "-o", out, "--part", "harmonics", "--scale", "1"});
}

}  // namespace
}  // namespace ghostnote::testing
