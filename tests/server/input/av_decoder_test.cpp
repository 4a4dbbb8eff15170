#include "server/input/av_decoder.hpp"

#include "tests/server/input/fixture.hpp"
#include "tests/support/errors.hpp"

namespace ghostnote::testing {
namespace {

class CompressedStream : public ::testing::Test {
protected:
    void SetUp() override {
        if (!is_installed("ffmpeg")) {
            GTEST_SKIP() << "ffmpeg is not installed";
        }
    }

    /// A tone, as ffmpeg writes it to a pipe.
    static std::string piped(std::vector<std::string> flags, int hz = 1000, int rate = 44'100, double seconds = 1) {
        flags.emplace_back("-");
        const Outcome outcome = run(ffmpeg_tone(hz, rate, seconds, flags));
        return outcome.status == 0 ? outcome.out : throw Error("{}", outcome.err);
    }

    /// In the half second from `start`.
    static double amplitude(const InputRecord& record, double start, int hz = 1000) {
        const auto first = static_cast<std::size_t>(start * sample_rate);
        const std::size_t count = sample_rate / 2;
        return record.sound.size() < first + count ? 0
                                                   : amplitude_at(std::span(record.sound).subspan(first, count), hz);
    }
};

struct PipedFormat {
    const char* codec;
    const char* container;
    bool has_tags = true;
    int rate = 44'100;

    friend void PrintTo(const PipedFormat& format, std::ostream* out) {
        *out << format.codec << '-' << format.container;
    }
};

class EachPipedFormat : public CompressedStream, public ::testing::WithParamInterface<PipedFormat> {};

INSTANTIATE_TEST_SUITE_P(
    Live, EachPipedFormat,
    ::testing::Values(PipedFormat{"pcm_u8", "wav"}, PipedFormat{"pcm_s24le", "wav"}, PipedFormat{"pcm_f64le", "wav"},
                      PipedFormat{"flac", "flac"}, PipedFormat{"flac", "ogg"}, PipedFormat{"libvorbis", "ogg"},
                      PipedFormat{"libopus", "ogg", true, 48'000}, PipedFormat{"libopus", "webm", true, 48'000},
                      PipedFormat{"libmp3lame", "mp3"}, PipedFormat{"libmp3lame", "mp3", true, 11'025},
                      PipedFormat{"mp2", "mp2", false}, PipedFormat{"aac", "adts", false}));

TEST_P(EachPipedFormat, NamesItselfEvenWithARawFormatGiven) {
    const PipedFormat& format = GetParam();
    const std::string bytes =
        piped({"-c:a", format.codec, "-metadata", "title=Été", "-metadata", "artist=A\nB", "-f", format.container},
              1000, format.rate);
    const InputRecord record = decoded(bytes, mono_16, 1, 333);
    EXPECT_NEAR(record.sound.size(), 1.1 * sample_rate, 0.11 * sample_rate);
    EXPECT_NEAR(amplitude(record, 0.25), 0.125, 0.01);
    if (format.has_tags) {
        EXPECT_THAT(record.titles, ::testing::ElementsAre("Été|A\\x0aB|"));
    }
}

TEST_F(CompressedStream, AnOggChainMayChangeItsCodecRateChannelsAndTitle) {
    const std::string chain =
        piped({"-c:a", "libvorbis", "-metadata", "title=One", "-f", "ogg"}, 500) +
        piped({"-c:a", "libopus", "-ac", "2", "-metadata", "title=Two", "-f", "ogg"}, 1000, 48'000) +
        piped({"-c:a", "flac", "-f", "ogg"}, 2000, 32'000);
    const InputRecord record = decoded(chain);
    EXPECT_NEAR(record.sound.size(), 3 * sample_rate, 300);
    EXPECT_GT(amplitude(record, 0.25, 500), 0.08);
    EXPECT_GT(amplitude(record, 1.25, 1000), 0.08);
    EXPECT_GT(amplitude(record, 2.25, 2000), 0.08);
    ASSERT_THAT(record.titles, ::testing::ElementsAre("One||", "Two||", "||"));
    EXPECT_NEAR(record.title_places[1], sample_rate, 300);
}

TEST_F(CompressedStream, AnOggStreamMayFollowOneThatWasCutOff) {
    const std::string whole = piped({"-c:a", "flac", "-page_duration", "100000", "-f", "ogg"});
    const InputRecord record = decoded(whole.substr(0, whole.size() / 2) + whole);
    EXPECT_NEAR(record.sound.size(), 1.4 * sample_rate, 0.15 * sample_rate);
}

TEST_F(CompressedStream, Mp3AndAacMayBeginInTheMiddleOfAFrameAndSurviveDamage) {
    for (const char* container : {"mp3", "adts"}) {
        std::string bytes = piped({"-f", container}, 1000, 44'100, 2).substr(1001);
        bytes.replace(3000, 1000, 1000, 'x');
        EXPECT_NEAR(amplitude(decoded(bytes), 1), 0.125, 0.01) << container;
    }
}

TEST_F(CompressedStream, SoundComesBeforeHalfASecondOfItsBytesHasBeenRead) {
    for (const char* container : {"mp3", "adts", "ogg"}) {
        const std::string text = piped({"-page_duration", "100000", "-f", container}, 1000, 44'100, 5);
        const std::size_t headers = container == std::string_view("ogg") ? 4000 : 0;
        std::size_t given = 0;
        ByteStream bytes([&, read = in_pieces(text, 100)](auto out) { return given += 100, read(out); });
        EXPECT_TRUE(open_stream(bytes, {})->next());
        EXPECT_LT(given, headers + text.size() / 10) << container;
    }
}

TEST_F(CompressedStream, ASourcesFailureComesThroughTheLibraries) {
    const std::string text = piped({"-f", "mp3"});
    ByteStream bytes([read = in_pieces(text)](auto out) {
        const std::size_t count = read(out);
        return count > 0 ? count : throw Error("it has stalled");
    });
    const auto decoder = open_stream(bytes, {});
    EXPECT_EQ(error_from([&] {
                  while (decoder->next()) {
                  }
              }),
              "it has stalled");
}

TEST_F(CompressedStream, BytesWithNoSoundInThemHaveALimit) {
    const std::string text = piped({"-f", "mp3"}) + std::string(max_soundless_bytes + 100'000, 'x');
    EXPECT_EQ(error_from([&] { decoded(text); }), "it has no sound in 16 MiB");
    EXPECT_EQ(error_from([&] { decoded(text.substr(0, 20)); }), "it is cut off before any sound");
    EXPECT_THAT(error_from([&] { decoded(piped({"-f", "ogg"}).substr(0, 40)); }), ::testing::HasSubstr("cut off"));
}

}  // namespace
}  // namespace ghostnote::testing
