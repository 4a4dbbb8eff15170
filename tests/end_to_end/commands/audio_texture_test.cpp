#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

const std::string ghostnote_program = program_file("ghostnote");

using ::testing::HasSubstr;
using ::testing::StartsWith;

constexpr int take_rate = 22050;

/// Two seconds of loud stereo noise, with a drop-out from 1 s to 1.2 s.
std::string write_take(const std::string& path, SampleFormat format = SampleFormat::int16) {
    std::vector<float> sound = white_noise(4 * take_rate, 1, 0.28F);
    std::fill_n(sound.begin() + 2 * take_rate, 2 * take_rate / 5, 0.0F);
    AudioWriter writer(path, 2, take_rate, format);
    writer.write(sound);
    writer.commit();
    return path;
}

void expect_only_the_gap_changes(const std::string& input, const std::string& output, SampleFormat format) {
    const Outcome outcome = run({ghostnote_program, "restore", write_take(input, format), "-o", output});
    EXPECT_THAT(outcome.out, StartsWith("gap 1.000000:1.200000 filled from"));
    EXPECT_EQ(outcome.err, "");
    EXPECT_EQ(AudioReader(output, {}).stored_format(), format);
    Audio mended = read_audio(output, {}, ReadRate::original);
    const auto gap = std::span(mended.interleaved).subspan(2 * take_rate, 2 * take_rate / 5);
    EXPECT_GT(level_db(gap), -14);
    std::ranges::fill(gap, 0.0F);
    EXPECT_TRUE(mended.interleaved == read_audio(input, {}, ReadRate::original).interleaved) << output;
}

TEST(RestoreCommand, KeepsTheSampleFormatAndEverySampleOutsideTheGap) {
    const ScratchFolder folder;
    for (const SampleFormat format : {SampleFormat::int16, SampleFormat::int24}) {
        expect_only_the_gap_changes(folder / "in.wav", folder / "out.flac", format);
        expect_only_the_gap_changes(folder / "in.flac", folder / "out.wav", format);
    }
    expect_only_the_gap_changes(folder / "in.wav", folder / "out.wav", SampleFormat::float32);
    EXPECT_THAT(run({ghostnote_program, "restore", folder / "in.wav", "-o", folder / "out.flac"}).err,
                HasSubstr("rounded"));
}

TEST(RestoreCommand, GivenGapsReplaceTheSearchAndBadOnesLeaveNoFile) {
    const ScratchFolder folder;
    const std::string input = write_take(folder / "in.wav");
    for (const char* gap : {"", "1", "1:", ":1", "2:1", "1:1", "-1:1", "a:b", "nan:1", "0:1e99", "1:2:3"}) {
        EXPECT_EQ(run({ghostnote_program, "restore", input, "-o", folder / "out.wav", "--gap", gap}).status, 2) << gap;
    }
    EXPECT_EQ(run({ghostnote_program, "restore", input, "-o", folder / "out.wav", "--gap", "1:3"}).status, 1);
    EXPECT_THAT(folder.names(), ::testing::ElementsAre("in.wav"));
    const Outcome outcome =
        run({ghostnote_program, "restore", "--gap", "0.3:0.5", "--gap", "0.2:0.4", input, "-o", folder / "out.wav"});
    EXPECT_THAT(outcome.out, StartsWith("gap 0.200000:0.500000"));
    EXPECT_EQ(std::ranges::count(outcome.out, '\n'), 1);
}

TEST(ExtendCommand, KeepsTheRateAndChannels) {
    const ScratchFolder folder;
    ASSERT_EQ(
        run({ghostnote_program, "extend", write_take(folder / "in.wav"), "--seconds", "5", "-o", folder / "out.flac"})
            .status,
        0);
    const Audio audio = read_audio(folder / "out.flac", {}, ReadRate::original);
    EXPECT_EQ(audio.rate, take_rate);
    EXPECT_EQ(audio.channels, 2);
    EXPECT_EQ(audio.samples(), 5U * take_rate);
}

}  // namespace
}  // namespace ghostnote::testing
