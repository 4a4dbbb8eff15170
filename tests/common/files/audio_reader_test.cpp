// Files that the tests build byte by byte, or with libsndfile.

#include <filesystem>
#include <fstream>
#include <limits>
#include <thread>

#include <sndfile.h>
#include <sys/stat.h>

#include "common/base/random.hpp"
#include "common/files/fields.hpp"
#include "tests/common/files/fixture.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

std::string number(std::uint64_t value, int size) {
    Bytes bytes;
    append_little_endian(bytes, value, size);
    return std::string(text_of(bytes));
}

std::string chunk(const std::string& id, const std::string& body) {
    return id + number(body.size(), 4) + body + std::string(body.size() % 2, '\0');
}

std::string pcm16(const Audio& audio) {
    std::string bytes;
    for (const float value : audio.interleaved) {
        bytes += number(std::lround(value * 32768), 2);
    }
    return bytes;
}

std::string format16(int channels = 2, int rate = sample_rate) {
    return chunk("fmt ", number(1, 2) + number(channels, 2) + number(rate, 4) + number(2 * channels * rate, 4) +
                             number(2 * channels, 2) + number(16, 2));
}

std::string riff(const std::string& chunks) {
    return chunk("RIFF", "WAVE" + chunks);
}

class Reading : public FileTest {
protected:
    std::string save_as(int format, const Audio& audio, const char* title = nullptr) {
        std::string path = folder / "sound";
        SF_INFO info{.samplerate = audio.rate, .channels = audio.channels, .format = format};
        SNDFILE* file = sf_open(path.c_str(), SFM_WRITE, &info);
        EXPECT_NE(file, nullptr) << sf_strerror(nullptr);
        if (title != nullptr) {
            sf_set_string(file, SF_STR_TITLE, title);
        }
        sf_write_float(file, audio.interleaved.data(), std::ssize(audio.interleaved));
        sf_close(file);
        return path;
    }

    const Audio stereo = tones(2);
};

TEST_F(Reading, EveryLosslessEncodingGivesTheSameSound) {
    for (const auto& [format, least_snr_db] :
         std::vector<std::pair<int, double>>{{SF_FORMAT_WAV | SF_FORMAT_PCM_U8, 30},
                                             {SF_FORMAT_WAV | SF_FORMAT_PCM_16, 75},
                                             {SF_FORMAT_WAV | SF_FORMAT_PCM_24, 120},
                                             {SF_FORMAT_WAV | SF_FORMAT_PCM_32, 140},
                                             {SF_FORMAT_WAV | SF_FORMAT_FLOAT, 200},
                                             {SF_FORMAT_WAV | SF_FORMAT_DOUBLE, 200},
                                             {SF_FORMAT_WAV | SF_FORMAT_PCM_16 | SF_ENDIAN_BIG, 75},
                                             {SF_FORMAT_WAVEX | SF_FORMAT_PCM_24, 120},
                                             {SF_FORMAT_WAVEX | SF_FORMAT_FLOAT, 200},
                                             {SF_FORMAT_RF64 | SF_FORMAT_PCM_24, 120},
                                             {SF_FORMAT_W64 | SF_FORMAT_PCM_24, 120},
                                             {SF_FORMAT_FLAC | SF_FORMAT_PCM_16, 75},
                                             {SF_FORMAT_FLAC | SF_FORMAT_PCM_24, 120},
                                             {SF_FORMAT_AIFF | SF_FORMAT_PCM_16, 75},
                                             {SF_FORMAT_AIFF | SF_FORMAT_FLOAT, 200},
                                             {SF_FORMAT_CAF | SF_FORMAT_PCM_24, 120},
                                             {SF_FORMAT_AU | SF_FORMAT_PCM_16, 75}}) {
        SCOPED_TRACE(fmt::format("format {:#x}", format));
        expect_sound(save_as(format, stereo), stereo, least_snr_db);
    }
}

TEST_F(Reading, MonoStaysMono) {
    expect_sound(save("mono.wav", tones(1)), tones(1), 200);
}

TEST_F(Reading, EveryRateGivesTheSameSoundAtTheSameTime) {
    for (const int rate : {1000, 8000, 11026, 22050, 44100, 88200, 96000, 192000, 768000}) {
        SCOPED_TRACE(rate);
        expect_sound(save("rate.wav", tones(2, rate)), stereo, 70);
    }
}

TEST_F(Reading, ResampledLengthIsRoundedToTheNearestSample) {
    check_property([&] {
        const int rate = *rc::gen::element(8000, 11025, 32000, 44100, 47999, 96000, 192000);
        const auto samples = *rc::gen::inRange<std::size_t>(2, 20000);
        const Audio audio = read(save("short.wav", {rate, 1, std::vector<float>(samples, 0.1F)}));
        RC_ASSERT(std::ssize(audio.interleaved) == std::llround(static_cast<double>(samples) * sample_rate / rate));
    });
}

TEST_F(Reading, OneSampleIsStillSound) {
    EXPECT_THAT(read(save("one.wav", {sample_rate, 1, {0.25F}})).interleaved, ElementsAre(0.25F));
    EXPECT_EQ(read(save("one.wav", {192000, 1, {0.25F}})).samples(), 1);
}

TEST_F(Reading, TheOriginalRateCanBeKept) {
    const Audio original = tones(2, 44100);
    const Audio audio = read(save("cd.wav", original), ReadRate::original);
    EXPECT_EQ(audio.rate, 44100);
    EXPECT_EQ(audio.interleaved, original.interleaved);
}

TEST_F(Reading, BlocksOfAnySizeAreFullUntilTheEnd) {
    const std::string path = save("cd.wav", tones(2, 44100));
    AudioReader reader(path, {});
    EXPECT_EQ(reader.expected_samples(), stereo.samples());
    Random random(1);
    std::vector<float> joined;
    for (bool full = true; full;) {
        std::vector<float> block(2 * (1 + random.below(6000)));
        const std::size_t values = 2 * reader.read(block);
        joined.insert(joined.end(), block.data(), block.data() + values);
        full = values == block.size();
    }
    EXPECT_EQ(joined, read(path).interleaved);
    EXPECT_EQ(reader.read(joined), 0);
}

TEST_F(Reading, APlaceholderSizeMeansToTheEndWithNoWarning) {
    const std::string title = chunk("LIST", "INFO" + chunk("INAM", std::string("Piped\0", 6)));
    for (const std::uint64_t size : {0U, 0x7fff0000U, 0x7ffff000U, 0x7fffffffU, 0x80000000U, 0xffffffffU}) {
        SCOPED_TRACE(size);
        const std::string path = folder.write(
            "piped.wav", fmt::format("RIFF{0}WAVE{1}{2}data{0}{3}", number(size, 4), format16(), title, pcm16(stereo)));
        expect_sound(path, stereo, 75);
        EXPECT_EQ(AudioReader(path, {}).title(), "Piped");
    }
}

TEST_F(Reading, APlaceholderSizeDoesNotEndAFileThatIsLarger) {
    const std::string header = "RIFF" + number(0x7ffff024, 4) + "WAVE" + format16() + "data" + number(0x7ffff000, 4);
    const std::string path = folder.write("sparse.wav", header);
    constexpr std::int64_t samples = 1'300'000'000;
    std::filesystem::resize_file(path, header.size() + 4 * samples);
    EXPECT_EQ(AudioReader(path, {}).expected_samples(), samples);
}

TEST_F(Reading, UnknownChunksOfAnySizeArePassedOver) {
    const std::string large = chunk("xyzw", std::string(3'000'001, 'x'));
    const std::string data = chunk("data", pcm16(stereo));
    expect_sound(folder.write("before-format.wav", riff(large + format16() + data)), stereo, 75);
    expect_sound(folder.write("before-data.wav", riff(format16() + large + data)), stereo, 75);
    expect_sound(folder.write("after-data.wav", riff(format16() + data + large)), stereo, 75);
}

TEST_F(Reading, ChunksThatBreakTheRulesArePassedOver) {
    const std::string data = chunk("data", pcm16(stereo)) + chunk("last", "not sound");
    expect_sound(folder.write("binary-id.wav", riff(format16() + chunk("\1\2\3\4", "ab") + data)), stereo, 75);
    expect_sound(folder.write("unpadded.wav", riff(format16() + "abcd" + number(3, 4) + "xyz" + data)), stereo, 75);
}

TEST_F(Reading, Bw64IsReadAsRf64Is) {
    const std::string rf64 = contents(save_as(SF_FORMAT_RF64 | SF_FORMAT_PCM_24, stereo));
    expect_sound(folder.write("broadcast.wav", "BW64" + rf64.substr(4)), stereo, 120);
}

TEST_F(Reading, Id3TagsAroundFlacArePassedOver) {
    const std::string tag = std::string("ID3\4\0\0\0\0\1\0", 10) + std::string(128, '\0');
    expect_sound(
        folder.write("tagged.flac", tag + contents(save("bare.flac", stereo)) + "TAG" + std::string(125, '\0')), stereo,
        120);
}

TEST_F(Reading, TheNameDoesNotMatter) {
    const std::string flac = contents(save("song.flac", stereo));
    for (const char* name : {"song.mp3", "song.wav", "song.m4a", "song.raw", "song", "a b #1 100% {} Größe 音.flac"}) {
        expect_sound(folder.write(name, flac), stereo, 120);
    }
}

TEST_F(Reading, AFifoReadsAsAFileDoes) {
    const std::string fifo = folder / "fifo";
    ASSERT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
    for (const char* name : {"song.wav", "song.flac", "song.aiff"}) {
        const std::jthread writer([&, bytes = contents(save(name, stereo))] { std::ofstream(fifo) << bytes; });
        expect_sound(fifo, stereo, 120);
    }
}

TEST_F(Reading, TheTitleComesFromTheTags) {
    for (const int format : {SF_FORMAT_WAV | SF_FORMAT_PCM_16, SF_FORMAT_FLAC | SF_FORMAT_PCM_16,
                             SF_FORMAT_OGG | SF_FORMAT_VORBIS, SF_FORMAT_OGG | SF_FORMAT_OPUS}) {
        EXPECT_EQ(AudioReader(save_as(format, stereo, "Größe"), {}).title(), "Größe");
    }
    EXPECT_EQ(AudioReader(save("bare.wav", stereo), {}).title(), "");
}

TEST_F(Reading, ValuesThatAreNotNumbersBecomeSilenceAndHugeOnesAreClipped) {
    constexpr float infinity = std::numeric_limits<float>::infinity();
    const Audio audio = read(save("wild.wav", {sample_rate, 1, {0.5F, NAN, infinity, -infinity, 1.5F, 1e30F, -3}}));
    EXPECT_THAT(audio.interleaved, ElementsAre(0.5F, 0, 0, 0, 1.5F, 2, -2));
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("became silence (3 of them)"), HasSubstr("clipped (2 of them)")));
}

TEST_F(Reading, ANanDoesNotSpreadThroughTheResampler) {
    Audio audio = tones(2, 44100);
    audio.interleaved[10] = NAN;
    EXPECT_GT(snr_db(stereo.interleaved, read(save("nan.wav", audio)).interleaved), 70);
}

TEST_F(Reading, ACutOffWavKeepsEveryWholeSample) {
    const std::string whole = riff(format16() + chunk("data", pcm16(stereo)));
    const std::string path = folder.write("cut.wav", whole.substr(0, 44 + 4 * 12000 + 3));
    EXPECT_EQ(read(path).samples(), 12000);
    EXPECT_THAT(warnings, ElementsAre(path + ": it is cut off; using the first 0.25 s"));
}

TEST_F(Reading, WhatHoldsNoSoundIsRefusedByNameAndCause) {
    const std::string no_samples = format16() + chunk("data", "");
    const std::string flac = contents(save("song.flac", stereo));
    for (const auto& [path, cause] : std::vector<std::pair<std::string, std::string>>{
             {folder / "missing.wav", "No such file"},
             {folder.path(), "it is a folder"},
             {folder.write("empty.wav", ""), "it is empty"},
             {"/dev/null", "it is empty"},
             {"/dev/zero", "it is not audio"},
             {folder.write("text.mp3", "These are the words of the song.\n"), "it is not audio"},
             {folder.write("utf16.txt", "\xff\xfe" + std::string(5000, 'a')), "it is not audio"},
             {folder.write("header.wav", riff(no_samples)), "it holds no sound"},
             {folder.write("tags.wav", riff(no_samples + chunk("LIST", "INFO"))), "it holds no sound"},
             {folder.write("stub.wav", riff(no_samples).substr(0, 30)), "cut off"},
             {folder.write("stub.flac", flac.substr(0, 200)), "cut off"}}) {
        EXPECT_THAT(refusal(path), AllOf(StartsWith(path + ": "), HasSubstr(cause)));
    }
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Reading, RandomBytesAreNotTakenForMp3) {
    Random random(1);
    for (int attempt = 0; attempt < 20; ++attempt) {
        std::string bytes = attempt % 2 == 0 ? "\xff\xd8" : "";
        while (bytes.size() < 100'000) {
            bytes += number(random.bits(), 8);
        }
        EXPECT_THAT(refusal(folder.write("noise.mp3", bytes)), HasSubstr("noise.mp3: it is"));
    }
}

TEST_F(Reading, TablesAndProgramsAreNotTakenForMp3) {
    std::string table;
    for (int row = 0; row < 2000; ++row) {
        table += "\xff\xff" + std::string(62, '\0');
    }
    EXPECT_THAT(refusal(folder.write("table", table)), HasSubstr("it is not audio"));
    EXPECT_THAT(refusal("/bin/sh"), HasSubstr("it is not audio"));
}

TEST_F(Reading, RatesAndChannelsBeyondTheLimitsAreRefused) {
    const auto with = [&](int channels, int rate) {
        return refusal(folder.write("odd.wav", riff(format16(channels, rate) + chunk("data", std::string(8320, 1)))));
    };
    EXPECT_THAT(with(1, 999), HasSubstr("its sample rate is 999 Hz, and Ghostnote reads 1000 to 768000 Hz"));
    EXPECT_THAT(with(1, 768001), HasSubstr("its sample rate is 768001 Hz"));
    EXPECT_THAT(with(65, 48000), HasSubstr("it has 65 channels, and Ghostnote reads 1 to 64"));
    EXPECT_EQ(with(64, 48000), "no error");
}

TEST_F(Reading, NoChannelIsLostAndTheMixStaysInsideFullScale) {
    for (int channels = 3; channels <= 11; ++channels) {
        // Sample k has only channel k, and the last sample has them all.
        Audio audio{.channels = channels, .interleaved = std::vector<float>(channels * channels)};
        for (int channel = 0; channel < channels; ++channel) {
            audio.interleaved[channel * channels + channel] = 1;
        }
        audio.interleaved.insert(audio.interleaved.end(), channels, 1.0F);
        const std::vector<float> mix = read(save("many.wav", audio)).interleaved;
        for (int channel = 0; channel < channels; ++channel) {
            EXPECT_GT(mix[2 * channel] + mix[2 * channel + 1], 0.15) << channel << " of " << channels;
        }
        EXPECT_NEAR(mix.back(), 1, 1e-6);
    }
}

}  // namespace
}  // namespace ghostnote::testing
