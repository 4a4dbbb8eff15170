#include "server/input/pcm_decoder.hpp"

#include "tests/server/input/fixture.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(PcmFormat, IsReadAsMpdSpellsIt) {
    EXPECT_EQ(parse_pcm_format("44100:16:2"), (PcmFormat{44100, PcmEncoding::int16, 2}));
    EXPECT_EQ(parse_pcm_format("96000:f:6"), (PcmFormat{96000, PcmEncoding::float32, 6}));
    const auto error = [](const char* text) { return error_from([&] { parse_pcm_format(text); }); };
    for (const char* text : {"", "44100", "44100:16", "44100:16:2:", "*:16:2", "99999999999:16:2"}) {
        EXPECT_THAT(error(text), HasSubstr("is not RATE:BITS:CHANNELS")) << text;
    }
    EXPECT_THAT(error("44100:12:2"), HasSubstr("8, 16, 24, 32 or f"));
    EXPECT_THAT(error("44:16:2"), HasSubstr("44 Hz"));
    EXPECT_THAT(error("44100:16:0"), HasSubstr("0 channels"));
}

TEST(RawPcm, EachWidthHasTheSameFullScale) {
    const std::vector<std::pair<std::string, std::string>> cases{{"8", "\x80\x40"},
                                                                 {"16", "\0\x80\0\x40"s},
                                                                 {"24", "\0\0\x80\0\0\x40"s},
                                                                 {"32", "\0\0\0\x80\0\0\0\x40"s},
                                                                 {"f", "\0\0\x80\xbf\0\0\0\x3f"s}};
    for (const auto& [bits, bytes] : cases) {
        EXPECT_THAT(decoded(bytes, parse_pcm_format("48000:" + bits + ":1")).sound, ElementsAre(-1, 0.5F)) << bits;
    }
}

TEST(RawPcm, AnySamplesComeThroughHoweverTheyAreCutUp) {
    check_property([](const std::vector<std::int16_t>& values) {
        const auto piece = *rc::gen::inRange<std::size_t>(1, 20);
        RC_ASSERT(decoded(pcm_16(values) + "x", mono_16, 1, piece).sound == as_floats(values));
    });
}

TEST(RawPcm, ASteadyLevelThatLooksLikeAFrameHeaderIsStillPcm) {
    for (int high = 0xe0; high <= 0xff; ++high) {
        const std::vector<std::int16_t> values(20'000, static_cast<std::int16_t>(high << 8 | 0xff));
        EXPECT_EQ(decoded(pcm_16(values), mono_16).sound, as_floats(values)) << high;
    }
}

TEST(RawPcm, BytesOfNoFormatAreRefusedWithAdvice) {
    EXPECT_THAT(error_from([] { decoded(std::string(100'000, '\0')); }), HasSubstr("--format RATE:BITS:CHANNELS"));
    EXPECT_THAT(error_from([] { decoded("#EXTM3U\nfile:///etc/passwd\n"); }), HasSubstr("it is a playlist"));
    EXPECT_THAT(error_from([] { decoded("\n<!DOCTYPE html>"); }), HasSubstr("it is a web page"));
}

TEST(PcmStream, EachSampleIsGivenBeforeAnotherByteIsAskedFor) {
    for (const std::string& header : {""s, wav_start()}) {
        const std::string text = header + pcm_16({1, 2, 3});
        std::size_t given = 0;
        ByteStream bytes([&, read = in_pieces(text, 1)](auto out) { return ++given, read(out); });
        const auto decoder = open_stream(bytes, mono_16);
        for (const std::size_t sample : {1, 2, 3}) {
            EXPECT_THAT(decoder->next()->interleaved[0], sample / 32768.0F);
            EXPECT_EQ(given, header.size() + 2 * sample);
        }
    }
}

TEST(WavStream, TheSamplesGoOnWhateverSizeIsStated) {
    check_property([](const std::vector<std::int16_t>& values) {
        const auto size = *rc::gen::element<std::uint64_t>(0, 3, 4, 2 * values.size(), 0x7fffffff, 1ULL << 33U);
        const auto piece = *rc::gen::inRange<std::size_t>(1, 40);
        RC_ASSERT(decoded(wav_start(size) + pcm_16(values), {}, 1, piece).sound == as_floats(values));
    });
}

TEST(WavStream, ANewHeaderMayComeAtAnyByte) {
    check_property([](const std::vector<std::int16_t>& first, const std::vector<std::int16_t>& second, bool half) {
        const std::string text = wav_start() + pcm_16(first) + (half ? "x" : "") + wav_start() + pcm_16(second);
        std::vector<std::int16_t> both = first;
        both.insert(both.end(), second.begin(), second.end());
        RC_ASSERT(decoded(text, {}, 1, *rc::gen::inRange<std::size_t>(1, 200)).sound == as_floats(both));
    });
}

TEST(WavStream, SamplesThatBeginLikeAHeaderAreKept) {
    EXPECT_EQ(decoded(wav_start() + "RIFF1234WAVxRI", {}, 1, 1).sound.size(), 7);
}

TEST(WavStream, ChunksAfterTheSamplesAreNotHeard) {
    const std::string file = wav_start(4) + pcm_16({1, 2}) + "LIST\5\0\0\0noise\0id3 \2\0\0\0zz"s;
    EXPECT_EQ(decoded(file + file).sound, as_floats({1, 2, 1, 2}));
}

TEST(WavStream, ABadHeaderIsNamed) {
    const auto error = [](const std::string& text) { return error_from([&] { decoded(text); }); };
    const std::string header = wav_start();
    for (std::size_t size = 12; size < header.size(); ++size) {
        EXPECT_THAT(error(header.substr(0, size)), HasSubstr("cut off")) << size;
    }
    EXPECT_THAT(error(wav_start({}, 1, 10)), HasSubstr("10 Hz"));
    EXPECT_THAT(error(wav_start({}, 65)), HasSubstr("65 channels"));
    EXPECT_THAT(error("RIFF\0\0\0\0WAVEdata\0\0\0\0"s), HasSubstr("does not give the samples' format"));
    EXPECT_THAT(error("RIFF\0\0\0\0WAVEJUNK\0\0\0\x7f"s), HasSubstr("more than 16 MiB"));
    std::string adpcm = header;
    adpcm[adpcm.find("fmt ") + 8] = 2;
    EXPECT_THAT(error(adpcm), HasSubstr("format 0x0002"));
}

}  // namespace
}  // namespace ghostnote::testing
