#include <filesystem>

#include <sndfile.h>

#include "common/base/bytes.hpp"
#include "common/files/wav.hpp"
#include "tests/common/files/fixture.hpp"

namespace ghostnote::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::FloatNear;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::Pointwise;

using AudioWriterTest = FileTest;

TEST_F(AudioWriterTest, FloatFormatsAreExactEvenBeyondFullScale) {
    const Audio audio{.channels = 2, .interleaved = {0.1F, -1.5F, 1e-20F, 1.25F}};
    for (const char* name : {"out.wav", "OUT.WAV", "out", "out.caf", "out.w64", "out.au"}) {
        EXPECT_EQ(read(save(name, audio)).interleaved, audio.interleaved) << name;
    }
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(AudioWriterTest, IntegerFormatsClipAndDoNotWrap) {
    for (const char* name : {"out.flac", "out.aiff"}) {
        const Audio got = read(save(name, {.interleaved = {0.3F, 1, 1.5F, -1.5F, 1e30F, NAN}}));
        EXPECT_THAT(got.interleaved, Pointwise(FloatNear(3e-7F), std::vector<float>{0.3F, 1, 1, -1, 1, 0})) << name;
    }
}

TEST_F(AudioWriterTest, TheExtensionChoosesTheFormatAndNoneHasATimeStamp) {
    for (const auto& [name, mark] : std::vector<std::pair<std::string, std::string>>{
             {"a.wav", "RIFF"}, {"a.flac", "fLaC"}, {"a.aif", "FORM"}, {"a.caf", "caff"}, {"a.w64", "riff"}}) {
        const std::string bytes = contents(save(name, tones(2)));
        EXPECT_EQ(bytes.substr(0, 4), mark);
        EXPECT_THAT(bytes.substr(0, 4096), Not(::testing::ContainsRegex("PEAK|peak")));
        EXPECT_TRUE(contents(save(name, tones(2))) == bytes) << name;
    }
    EXPECT_THAT(error_from([] { check_audio_extension("a.mp3"); }), HasSubstr("cannot write .mp3 files; use .wav"));
}

TEST_F(AudioWriterTest, AFileWithNoSamplesIsStillValid) {
    for (const char* name : {"out.wav", "out.flac", "out.aiff"}) {
        EXPECT_THAT(refusal(save(name, {})), HasSubstr("it holds no sound"));
    }
}

TEST_F(AudioWriterTest, APipeTakesAWavStreamAndNoOtherFormat) {
    const std::string stream = through_fifo("fifo.wav", [](const std::string& path) { write_audio(path, tones(2)); });
    expect_sound(folder.write("stream", stream), tones(2), 200);
    through_fifo("fifo.flac", [](const std::string& path) {
        EXPECT_THAT(error_from([&] { write_audio(path, tones(2)); }), HasSubstr("only WAV"));
    });
}

TEST_F(AudioWriterTest, BeyondFourGigabytesTheHeaderIsRf64) {
    constexpr std::int64_t samples = 600'000'000;
    const Bytes header = wav_header(wav_format(2, sample_rate, 4), 8 * samples, 8);
    EXPECT_EQ(header.size(), wav_header(wav_format(2, sample_rate, 4), std::nullopt, 8).size());
    const std::string path = folder.write("sparse.wav", text_of(header));
    fs::resize_file(path, header.size() + 8 * samples);
    SF_INFO info{};
    sf_close(sf_open(path.c_str(), SFM_READ, &info));
    EXPECT_EQ(info.format, SF_FORMAT_RF64 | SF_FORMAT_FLOAT);
    EXPECT_EQ(info.frames, samples);
}

TEST_F(AudioWriterTest, FfmpegAndSoxReadTheStreamFromAPipe) {
    if (!is_installed("ffmpeg") || !is_installed("sox")) {
        GTEST_SKIP() << "ffmpeg or sox is not installed";
    }
    const Audio audio = tones(2);
    const std::string stream =
        folder.write("stream", through_fifo("fifo", [&](const std::string& path) { write_audio(path, audio); }));
    for (const std::string reader : {"ffmpeg -v error -i - -f f32le -", "sox -t wav - -t f32 -"}) {
        const Outcome outcome = run({"sh", "-c", "cat \"$0\" | " + reader, stream});
        ASSERT_EQ(outcome.out.size(), audio.interleaved.size() * sizeof(float)) << reader;
        EXPECT_GT(snr_db(audio.interleaved, floats_in(outcome.out)), 120) << reader;
        EXPECT_EQ(outcome.status, 0) << reader;
    }
}

}  // namespace
}  // namespace ghostnote::testing
