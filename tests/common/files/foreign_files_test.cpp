// Files as ffmpeg writes them.

#include <algorithm>
#include <array>
#include <complex>
#include <map>

#include "common/base/random.hpp"
#include "tests/common/files/fixture.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

using ForeignFiles = FfmpegFileTest;

TEST_F(ForeignFiles, LossyFormatsKeepTheirLengthTimingAndTitle) {
    for (const int channels : {1, 2}) {
        for (const char* name : {"song.mp3", "song.ogg", "song.opus"}) {
            const std::string path = encode(tones(channels, 44100), name, {"-metadata", "title=Größe 音"});
            expect_sound(path, tones(channels), 20);
            EXPECT_EQ(AudioReader(path, {}).title(), "Größe 音");
        }
    }
}

TEST_F(ForeignFiles, ArtistAndAlbumComeFromTheTagsAndAreSafeToShow) {
    for (const char* name : {"song.wav", "song.flac", "song.mp3", "song.ogg", "song.opus"}) {
        const std::string path =
            encode(tones(1), name, {"-metadata", "artist=Größe\t音", "-metadata", "album=" + std::string(300, 'a')});
        EXPECT_EQ(AudioReader(path, {}).credits(), (Credits{"Größe\\x09音", std::string(max_title_bytes, 'a')}))
            << name;
    }
    const std::string bare = encode(tones(1), "bare.mp3", {"-id3v2_version", "0"});
    EXPECT_EQ(AudioReader(bare, {}).credits(), Credits());
    const std::string old_tag = fmt::format("TAG{:30}{:b<30}{:30}{:35}", "Title", "", "Caf\xe9", "");
    EXPECT_EQ(AudioReader(folder.write("old.mp3", contents(bare) + old_tag), {}).credits(),
              (Credits{std::string(30, 'b'), "Café"}));
}

/// After each seek, and half a second to settle, the reader gives what a reading from the start does, to the end.
void expect_exact_seeks(const std::string& path) {
    const std::vector<float> whole = read_audio(path, {}).interleaved;
    AudioReader reader(path, {});
    const std::size_t second_values = std::size_t{sample_rate} * reader.channels();
    for (const int second : {3, 1, 2, 0}) {
        ASSERT_TRUE(reader.seek(std::chrono::seconds(second))) << second;
        std::vector<float> rest(whole.size());
        rest.resize(reader.read(rest) * reader.channels());
        ASSERT_EQ(rest.size(), whole.size() - second * second_values) << second;
        const std::size_t settled = rest.size() - second_values / 2;
        EXPECT_GT(snr_db(std::span(whole).last(settled), std::span(rest).last(settled)), 80) << second;
    }
    std::vector<float> beyond(second_values);
    EXPECT_TRUE(!reader.seek(std::chrono::seconds(60)) || reader.read(beyond) == 0);
}

TEST_F(ForeignFiles, ASeekLinesUpToTheSampleInEveryFormatAndThroughTheResampler) {
    for (const int rate : {48'000, 44'100}) {
        const Audio noise{.rate = rate, .channels = 2, .interleaved = white_noise(8 * rate + 246, 1)};
        for (const char* name : {"song.wav", "song.flac", "song.mp3", "song.ogg", "song.opus"}) {
            SCOPED_TRACE(fmt::format("{} at {}", name, rate));
            expect_exact_seeks(encode(noise, name));
        }
    }
}

TEST_F(ForeignFiles, ASeekLinesUpInAFlawedFileOrIsNotOffered) {
    const Audio noise{.interleaved = white_noise(6 * sample_rate, 1)};
    const auto damaged = [&](const std::string& name) {
        std::string bytes = contents(encode(noise, name));
        return folder.write(name, bytes.replace(bytes.size() / 4, 1500, 1500, 'x'));
    };
    expect_exact_seeks(damaged("song.opus"));
    EXPECT_FALSE(AudioReader(damaged("song.ogg"), {}).can_seek());
    EXPECT_FALSE(AudioReader(damaged("song.mp3"), {}).can_seek());

    const std::string untagged = contents(encode(noise, "untagged.mp3", {"-write_xing", "0", "-q:a", "4"}));
    expect_exact_seeks(folder.write("joined.mp3", untagged + untagged));
    const std::string tagged = contents(encode(noise, "tagged.mp3", {"-ar", "44100"}));
    EXPECT_FALSE(AudioReader(folder.write("longer.mp3", tagged + tagged), {}).can_seek());
    EXPECT_FALSE(AudioReader(folder.write("two-rates.mp3", untagged + tagged), {}).can_seek());
}

TEST_F(ForeignFiles, OpusOfAnyPacketLengthOrRateIsRead) {
    expect_sound(encode(tones(2), "short.opus", {"-frame_duration", "2.5", "-b:a", "200k"}), tones(2), 20);
    expect_sound(encode(tones(2), "long.opus", {"-frame_duration", "120"}), tones(2), 20);
    expect_sound(encode(tones(2, 16000), "narrow.opus", {"-b:a", "200k"}), tones(2), 20);
}

TEST_F(ForeignFiles, VariableRateMp3WithNoLengthTagIsReadToItsEnd) {
    // Loud noise and then silence: a length guessed from the first frame is far too short.
    Audio audio{.interleaved = white_noise(sample_rate / 2, 1)};
    audio.interleaved.resize(3 * sample_rate);
    const Audio got = read(encode(audio, "vbr.mp3", {"-q:a", "0", "-write_xing", "0"}));
    EXPECT_THAT(got.samples(), AllOf(::testing::Ge(audio.samples()), ::testing::Le(audio.samples() + 3 * 1152)));
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(ForeignFiles, Mp3MayHaveOtherBytesAroundItOrBeVeryShort) {
    const std::string bare = contents(encode(tones(2), "bare.mp3", {"-id3v2_version", "0"}));
    const std::string old_tag = "TAGOld caf\xe9 " + std::string(116, '\0');
    const std::vector<float> noise = white_noise(50'000, 1);
    const std::string junk = "junk" + std::string(reinterpret_cast<const char*>(noise.data()), 200'000);
    const std::string path = folder.write("padded.mp3", std::string(3000, '\0') + bare + junk + old_tag);
    expect_sound(path, tones(2), 20);
    EXPECT_EQ(AudioReader(path, {}).title(), "Old café ");
    EXPECT_EQ(read(encode(tones(2, sample_rate, 0.05), "blip.mp3")).samples(), 2400);
}

TEST_F(ForeignFiles, AnMp3sLengthIsKnownBeforeItIsReadWhateverItsTagSays) {
    Audio fading{.interleaved = white_noise(sample_rate / 2, 1)};
    fading.interleaved.resize(3 * sample_rate);
    const std::string tagged = encode(tones(2), "tagged.mp3");
    const std::string joined = folder.write("joined.mp3", contents(tagged) + contents(tagged));
    for (const auto& [path, error] : {std::pair{tagged, 0},
                                      {encode(fading, "vbr.mp3", {"-q:a", "0", "-write_xing", "0"}), 0},
                                      {joined, 3 * 1152}}) {
        EXPECT_NEAR(AudioReader(path, {}).expected_samples(), read(path).samples(), error) << path;
    }
}

TEST_F(ForeignFiles, JoinedMp3FilesAreReadToTheEnd) {
    const std::string joined = contents(encode(tones(2), "a.mp3")) + contents(encode(tones(1, 44100), "b.mp3"));
    EXPECT_NEAR(static_cast<double>(read(folder.write("joined.mp3", joined)).samples()), sample_rate, 5000);
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(ForeignFiles, WhatWasWrittenToAPipeIsReadWhole) {
    const std::string source = save("source.wav", tones(2));
    for (const std::vector<std::string>& format : std::vector<std::vector<std::string>>{
             {"wav"}, {"wav", "-c:a", "pcm_s24le"}, {"wav", "-rf64", "always"}, {"flac"}, {"aiff"}, {"au"}}) {
        SCOPED_TRACE(::testing::PrintToString(format));
        std::vector<std::string> words{"-i", source, "-f"};
        words.insert(words.end(), format.begin(), format.end());
        words.emplace_back("-");
        expect_sound(folder.write("piped", ffmpeg(words)), tones(2), 70);
    }
}

TEST_F(ForeignFiles, ACutOffFileGivesItsBeginningAndOneWarning) {
    const Audio music = compose(4, 1);
    for (const auto& [name, options] :
         std::vector<std::pair<std::string, std::vector<std::string>>>{{"song.wav", {}},
                                                                       {"rf64.wav", {"-rf64", "always"}},
                                                                       {"song.aiff", {}},
                                                                       {"song.flac", {}},
                                                                       {"song.mp3", {}},
                                                                       {"untagged.mp3", {"-write_xing", "0"}},
                                                                       {"song.ogg", {}},
                                                                       {"song.opus", {}}}) {
        SCOPED_TRACE(name);
        warnings.clear();
        const std::string bytes = contents(encode(music, name, options));
        const Audio whole = read(folder / name);
        const Audio part = read(folder.write("cut", bytes.substr(0, bytes.size() * 2 / 3)));
        EXPECT_THAT(warnings, ElementsAre(HasSubstr("cut: it is cut off; using the first")));
        EXPECT_GT(part.samples(), whole.samples() * 2 / 5);
        ASSERT_LT(part.samples(), whole.samples());
        EXPECT_TRUE(std::equal(part.interleaved.begin(), part.interleaved.end(), whole.interleaved.begin()));
    }
}

TEST_F(ForeignFiles, DamageInTheMiddleIsPassedOverWithOneWarningAndNoOtherNoise) {
    const Audio music = compose(4, 1);
    for (const char* name : {"song.mp3", "song.opus", "song.ogg"}) {
        SCOPED_TRACE(name);
        warnings.clear();
        std::string bytes = contents(encode(music, name));
        bytes.replace(bytes.size() * 2 / 5, 1500, 1500, 'x');
        ::testing::internal::CaptureStderr();
        const Audio audio = read(folder.write("damaged", bytes));
        EXPECT_EQ(::testing::internal::GetCapturedStderr(), "");
        EXPECT_THAT(warnings, ElementsAre(HasSubstr("damaged: it is damaged")));
        EXPECT_GT(audio.samples(), music.samples() * 2 / 3);
    }
}

TEST_F(ForeignFiles, FlacEndsAtDamageAndSaysWhere) {
    std::string bytes = contents(encode(compose(4, 1), "song.flac"));
    bytes.replace(bytes.size() / 2, 1500, 1500, 'x');
    const double seconds = static_cast<double>(read(folder.write("hurt", bytes)).samples()) / sample_rate;
    EXPECT_NEAR(seconds, 2, 0.3);
    EXPECT_THAT(warnings, ElementsAre(HasSubstr(fmt::format("it is damaged; using the {:.2f} s that", seconds))));
}

TEST_F(ForeignFiles, AChainOfOggStreamsGivesTheFirstWithAWarning) {
    for (const char* name : {"song.ogg", "song.opus"}) {
        warnings.clear();
        const std::string first = contents(encode(tones(2), name));
        const std::string second = contents(encode(tones(1, sample_rate, 1), name));
        EXPECT_EQ(read(folder.write("chain", first + second)).samples(), tones(2).samples()) << name;
        EXPECT_THAT(warnings, ElementsAre(HasSubstr("chain of Ogg streams; using only the first, of 0.50 s")));
    }
}

TEST_F(ForeignFiles, FormatsThatCannotBeReadAreNamedWithAWayToConvertThem) {
    for (const auto& [name, format] : std::vector<std::pair<std::string, std::string>>{
             {"song.m4a", "M4A"}, {"song.aac", "AAC"}, {"song.webm", "WebM"}, {"song.wma", "WMA"}}) {
        const std::string path = folder.write("song.mp3", contents(encode(tones(2), name)));
        EXPECT_THAT(refusal(path), AllOf(HasSubstr(path), HasSubstr(format), HasSubstr("ffmpeg -i")));
    }
    EXPECT_THAT(refusal(encode(tones(2), "tagged.aac", {"-write_id3v2", "1"})), HasSubstr("an AAC file"));
}

TEST_F(ForeignFiles, RandomDamageGivesFiniteSoundOrAnError) {
    Random random(1);
    for (const char* name : {"song.wav", "song.aiff", "song.flac", "song.mp3", "song.ogg", "song.opus"}) {
        const std::string whole = contents(encode(tones(2, sample_rate, 0.3), name));
        for (int attempt = 0; attempt < 40; ++attempt) {
            std::string bytes = whole.substr(0, attempt % 4 == 0 ? 1 + random.below(whole.size()) : whole.size());
            bytes[random.below(std::min<std::size_t>(bytes.size(), 100))] = static_cast<char>(random.bits());
            const std::string outcome = error_from([&] {
                const Audio audio = read(folder.write("hurt", bytes));
                EXPECT_TRUE(std::ranges::all_of(audio.interleaved, [](float value) { return std::abs(value) < 4; }));
            });
            EXPECT_THAT(outcome, ::testing::AnyOf("no error", HasSubstr("hurt: ")));
        }
    }
}

/// How strong a tone is in one channel.
double strength(double hz, const Audio& audio, int channel) {
    std::complex<double> sum;
    for (std::size_t i = 0; i < audio.samples(); ++i) {
        const double phase = 2 * std::numbers::pi * hz * static_cast<double>(i) / sample_rate;
        sum += std::polar(1.0, phase) * static_cast<double>(audio.interleaved[i * audio.channels + channel]);
    }
    return std::abs(sum);
}

struct SpeakerLayout {
    std::string name;
    std::string speakers;  ///< L and R in front, l and r around, C the centre, c behind it or the low frequencies.
    std::vector<std::string> extensions;
};

class Surround : public FfmpegFileTest {
protected:
    void expect_mix(const SpeakerLayout& layout, const std::string& extension) {
        const std::map<char, std::array<double, 2>> gains{{'L', {1, 0}},     {'R', {0, 1}},     {'C', {0.707, 0.707}},
                                                          {'l', {0.707, 0}}, {'r', {0, 0.707}}, {'c', {0.5, 0.5}}};
        const int channels = static_cast<int>(layout.speakers.size());
        const std::string path = folder / ("surround" + extension);
        const std::string source = save("source.wav", tones(channels));
        // Without a mapping family, ffmpeg writes 5.0 and 6.1 Opus in an order that it reads wrongly itself.
        ffmpeg({"-guess_layout_max", "0", "-i", source, "-af", "channelmap=channel_layout=" + layout.name,
                "-mapping_family", "1", path});
        // Lossy coding changes the levels, so the gains are from ffmpeg's own decoding.
        const Audio apart{.channels = channels, .interleaved = floats_in(ffmpeg({"-i", path, "-f", "f32le", "-"}))};
        const Audio mix = read(path);
        ASSERT_EQ(mix.channels, 2);
        const auto gain = [&](int channel, int side) {
            return strength(tone_hz.at(channel), mix, side) / strength(tone_hz.at(channel), apart, channel);
        };
        for (int channel = 0; channel < channels; ++channel) {
            for (const int side : {0, 1}) {
                EXPECT_NEAR(gain(channel, side) / gain(0, 0), gains.at(layout.speakers[channel])[side], 0.03)
                    << layout.name << extension << ", channel " << channel << ", side " << side;
            }
        }
    }
};

TEST_F(Surround, EachChannelGoesToItsSideWhateverOrderTheFormatKeepsThemIn) {
    const std::vector<std::string> all{".wav", ".flac", ".ogg", ".opus"};
    for (const SpeakerLayout& layout : std::vector<SpeakerLayout>{{"3.0", "LRC", all},
                                                                  {"quad", "LRlr", all},
                                                                  {"5.0", "LRClr", all},
                                                                  {"5.1", "LRCclr", all},
                                                                  {"6.1", "LRCcclr", all},
                                                                  {"7.1", "LRCclrlr", all},
                                                                  {"2.1", "LRc", {".wav"}},
                                                                  {"4.0", "LRCc", {".wav"}}}) {
        for (const std::string& extension : layout.extensions) {
            expect_mix(layout, extension);
        }
    }
}

}  // namespace
}  // namespace ghostnote::testing

// When it refuses a damaged Vorbis header, libsndfile 1.2.0 leaks what it had read of it, and gives nothing to close.
extern "C" const char* __lsan_default_suppressions() {
    return "leak:vorbis_info_init\n";
}
