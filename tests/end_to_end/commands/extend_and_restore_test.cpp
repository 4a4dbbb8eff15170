// ghostnote extend and restore, through the built program.

#include <algorithm>

#include "tests/end_to_end/commands/fixture.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

constexpr int take_rate = 22050;

/// Two seconds of loud stereo noise, with a drop-out from 1 s to 1.2 s.
void write_take(const std::string& path, SampleFormat format = SampleFormat::int16) {
    std::vector<float> sound = white_noise(4 * take_rate, 1, 0.28F);
    std::fill_n(sound.begin() + 2 * take_rate, 2 * take_rate / 5, 0.0F);
    AudioWriter writer(path, 2, take_rate, format);
    writer.write(sound);
    writer.commit();
}

class RestoreCommand : public CommandTest {
protected:
    void expect_only_the_gap_changes(const std::string& input, const std::string& output, SampleFormat format) {
        write_take(folder / input, format);
        EXPECT_THAT(output_of("ghostnote restore " + input + " -o " + output),
                    StartsWith("gap 1.000000:1.200000 filled from"));
        EXPECT_EQ(AudioReader(folder / output, {}).stored_format(), format);
        Audio mended = read_audio(folder / output, {}, ReadRate::original);
        const auto gap = std::span(mended.interleaved).subspan(2 * take_rate, 2 * take_rate / 5);
        EXPECT_GT(level_db(gap), -14);
        std::ranges::fill(gap, 0.0F);
        EXPECT_TRUE(mended.interleaved == read_audio(folder / input, {}, ReadRate::original).interleaved) << output;
    }
};

TEST_F(RestoreCommand, KeepsTheSampleFormatAndEverySampleOutsideTheGap) {
    for (const SampleFormat format : {SampleFormat::int16, SampleFormat::int24}) {
        expect_only_the_gap_changes("in.wav", "out.flac", format);
        expect_only_the_gap_changes("in.flac", "out.wav", format);
    }
    expect_only_the_gap_changes("in.wav", "out.wav", SampleFormat::float32);
    EXPECT_THAT(succeed("ghostnote restore in.wav -o out.flac").err, HasSubstr("rounded"));
}

TEST_F(RestoreCommand, GivenGapsReplaceTheSearchAndBadOnesLeaveNoFile) {
    write_take(folder / "in.wav");
    for (const std::string gap : {"", "1", "1:", ":1", "2:1", "1:1", "-1:1", "a:b", "nan:1", "0:1e99", "1:2:3"}) {
        expect_refusal("ghostnote restore in.wav -o out.wav --gap '" + gap + "'", 2, "--gap");
    }
    expect_refusal("ghostnote restore in.wav -o out.wav --gap 1:3", 1, "in.wav");
    const Outcome outcome = succeed("ghostnote restore --gap 0.3:0.5 --gap 0.2:0.4 in.wav -o out.wav");
    EXPECT_THAT(outcome.out, StartsWith("gap 0.200000:0.500000"));
    EXPECT_EQ(std::ranges::count(outcome.out, '\n'), 1);
}

using ExtendCommand = CommandTest;

TEST_F(ExtendCommand, KeepsTheRateAndChannels) {
    write_take(folder / "in.wav");
    succeed("ghostnote extend in.wav --seconds 5 -o out.flac");
    const Audio audio = read_audio(folder / "out.flac", {}, ReadRate::original);
    EXPECT_EQ(audio.rate, take_rate);
    EXPECT_EQ(audio.channels, 2);
    EXPECT_EQ(audio.samples(), 5U * take_rate);
}

}  // namespace
}  // namespace ghostnote::testing
