// ghostnote wavelet, through the built program.

#include "common/dsp/vector.hpp"
#include "tests/end_to_end/commands/fixture.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

class WaveletCommand : public CommandTest {
protected:
    static Audio breathy_note(double hz, int its_rate) {
        Audio note{.rate = its_rate, .interleaved = white_noise(its_rate, 1, 0.002F)};
        for (const int harmonic : {1, 2, 3}) {
            add_scaled(note.interleaved, sine(its_rate, harmonic * hz * sample_rate / its_rate, 0.2F), 1);
        }
        return note;
    }

    WaveletCommand() { save("note.wav", note); }

    /// Encodes the note, and returns what `info` says of it.
    std::string encode(const std::string& flags = "") {
        output_of("ghostnote wavelet encode note.wav -o note.model " + flags);
        return output_of("ghostnote wavelet info note.model");
    }

    std::vector<float> decode(const std::string& flags = "") {
        output_of("ghostnote wavelet decode note.model -o out.wav " + flags);
        return read(out, ReadRate::original).interleaved;
    }

    const Audio note = breathy_note(440, 22'050);
    const std::string model = folder / "note.model";
    const std::string out = folder / "out.wav";
};

TEST_F(WaveletCommand, MeetsTheRatioAndKeepsTheRateAndLength) {
    EXPECT_THAT(encode(), HasSubstr("pitch      440.0 Hz\n"));
    EXPECT_LE(contents(model).size(), 44'100U / 40);
    EXPECT_GT(snr_db(note.interleaved, decode()), 25);
    EXPECT_EQ(read(out, ReadRate::original).rate, 22'050);
    EXPECT_EQ(decode().size(), note.samples());
    EXPECT_NE(decode("--seed 2"), decode());
    encode("--ratio 80");
    EXPECT_LE(contents(model).size(), 44'100U / 80);
}

TEST_F(WaveletCommand, TheModelsSettingsReachTheFile) {
    EXPECT_THAT(encode(), HasSubstr("cut-offs   0.5,0.25,0.125\nnoise      ar, updated over time\n"));
    EXPECT_THAT(encode("--noise 1/f --fixed-noise --levels 2"), HasSubstr("0.5,0.25\nnoise      1/f, fixed\n"));
    EXPECT_THAT(encode("--cutoffs 0.4,0.15"), HasSubstr("cut-offs   0.4,0.15\n"));
    EXPECT_GT(snr_db(note.interleaved, decode()), 25);
    EXPECT_THAT(encode("--warp"), ::testing::Not(HasSubstr("0.5,0.25,0.125")));
}

TEST_F(WaveletCommand, GivesEachPartAlone) {
    encode("--no-outliers");
    EXPECT_NEAR(level_db(decode("--part harmonics")), -12.2, 0.5);
    EXPECT_NEAR(level_db(decode("--part noise")), -54.6, 1);
    EXPECT_NEAR(level_db(decode("--scale 1")), -57, 1);
    EXPECT_NEAR(level_db(decode("--sideband 20")), -71.6, 1.5);
    EXPECT_EQ(peak(std::span<const float>(decode("--part transients")).subspan(2000, 18'000)), 0);
}

TEST_F(WaveletCommand, CrossesNotesAndTellsOfMixingStereoDown) {
    const Audio other = breathy_note(300, 16'000);
    Audio stereo{.rate = other.rate, .channels = 2};
    for (const float sample : other.interleaved) {
        stereo.interleaved.insert(stereo.interleaved.end(), {2 * sample, 0});
    }
    save("wide.wav", stereo);
    EXPECT_THAT(succeed("ghostnote wavelet encode wide.wav -o note.model").err,
                HasSubstr("wide.wav: stereo was mixed down to mono"));
    EXPECT_GT(snr_db(other.interleaved, decode()), 25);
    EXPECT_THAT(succeed("ghostnote wavelet cross note.wav wide.wav -o out.wav").err, HasSubstr("wide.wav: stereo"));
    EXPECT_GT(snr_db(note.interleaved, read(out, ReadRate::original).interleaved), 30);
}

TEST_F(WaveletCommand, BadInputGetsOneLineAndLeavesNoFile) {
    save("short.wav", tones(1, 8000, 0.05));
    save("noise.wav", {.channels = 2, .interleaved = white_noise(40'000, 1)});
    expect_refusal("ghostnote wavelet encode noise.wav -o note.model", 1, "noise.wav: no steady pitch");
    expect_refusal("ghostnote wavelet cross note.wav noise.wav -o out.wav", 1, "noise.wav: no steady pitch");
    expect_refusal("ghostnote wavelet encode short.wav -o note.model", 1, "short.wav: too short");
    expect_refusal("ghostnote wavelet encode note.wav -o note.model --ratio 5000", 1, "the smallest model");
    expect_refusal("ghostnote wavelet encode note.wav -o note.wav", 1, "note.wav");
    expect_refusal("ghostnote wavelet decode note.wav -o out.wav", 1, "note.wav: not a wavelet model");
    encode();
    folder.write("cut", contents(model).substr(0, 200));
    expect_refusal("ghostnote wavelet decode cut -o out.wav", 1, "damaged");
    expect_refusal("ghostnote wavelet decode note.model -o out.wav --scale 4", 1, "no scale 4, only 1 to 3");
    expect_refusal("ghostnote wavelet decode note.model -o out.wav --sideband 900", 1, "no sideband 900");
}

TEST_F(WaveletCommand, BadFlagsAreWrongUsage) {
    expect_refusal("ghostnote wavelet encode note.wav -o note.model --ratio 0", 2, "--ratio");
    expect_refusal("ghostnote wavelet encode note.wav -o note.model --noise pink", 2, "1/f, energies, ar");
    expect_refusal("ghostnote wavelet encode note.wav -o note.model --cutoffs 0.2,0.4", 2, "falling shares");
    expect_refusal("ghostnote wavelet encode note.wav -o note.model --cutoffs half", 2, "falling shares");
    expect_refusal("ghostnote wavelet encode note.wav -o note.model --cutoffs 0.4 --warp", 2, "--warp");
    expect_refusal("ghostnote wavelet decode note.model -o out.wav --part harmonics --scale 1", 2, "--part");
}

}  // namespace
}  // namespace ghostnote::testing
