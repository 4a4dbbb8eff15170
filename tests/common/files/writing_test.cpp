#include <csignal>
#include <filesystem>
#include <thread>

#include <fcntl.h>
#include <sndfile.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "common/files/fields.hpp"
#include "common/files/output_file.hpp"
#include "common/files/wav.hpp"
#include "tests/common/files/fixture.hpp"

namespace ghostnote::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using ::testing::FloatNear;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::Pointwise;

void put(const std::string& path, std::string_view text) {
    OutputFile file(path);
    file.write(text);
    file.commit();
}

/// While it lasts, writes fail as they do on a full disk.
class FileSizeLimit {
public:
    explicit FileSizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
        ::getrlimit(RLIMIT_FSIZE, &before_);
        const rlimit limit{.rlim_cur = bytes, .rlim_max = before_.rlim_max};
        ::setrlimit(RLIMIT_FSIZE, &limit);
    }

    ~FileSizeLimit() {
        ::setrlimit(RLIMIT_FSIZE, &before_);
        std::signal(SIGXFSZ, handler_);
    }

private:
    void (*handler_)(int);
    rlimit before_{};
};

class Writing : public FileTest {
protected:
    /// What comes out of a FIFO while `work` writes to it.
    template <typename Work>
    std::string through_fifo(const std::string& name, const Work& work) {
        const std::string fifo = folder / name;
        EXPECT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
        std::string received;
        std::jthread reader([&] { received = contents(fifo); });
        work(fifo);
        reader.join();
        EXPECT_TRUE(fs::is_fifo(fifo));
        return received;
    }
};

TEST_F(Writing, TheTargetChangesOnlyAtTheCommit) {
    const std::string path = folder.write("out", "old");
    OutputFile file(path);
    file.write("new");
    EXPECT_EQ(contents(path), "old");
    file.commit();
    EXPECT_EQ(contents(path), "new");
    EXPECT_THAT(folder.names(), ElementsAre("out"));
}

TEST_F(Writing, WithoutACommitNothingIsLeft) {
    OutputFile(folder / "out").write("half");
    AudioWriter(folder / "out.wav", 2).write(tones(2).interleaved);
    AudioWriter(folder / "out.flac", 2).write(tones(2).interleaved);
    EXPECT_THAT(folder.names(), IsEmpty());
}

TEST_F(Writing, ASignalHandlerCanRemoveWhatIsUnfinished) {
    put(folder / "done", "whole");
    const OutputFile first(folder / "first");
    const OutputFile second(folder / "second");
    ASSERT_EQ(folder.names().size(), 3);
    remove_temporary_files();
    EXPECT_THAT(folder.names(), ElementsAre("done"));
}

TEST_F(Writing, AReplacedFileKeepsItsPermissions) {
    const std::string path = folder.write("out", "old");
    fs::permissions(path, fs::perms(0662));
    put(path, "new");
    EXPECT_EQ(fs::status(path).permissions(), fs::perms(0662));
}

TEST_F(Writing, ALinkIsFollowedEvenToNothing) {
    fs::create_symlink("real", folder / "link");
    for (const char* text : {"first", "second"}) {
        put(folder / "link", text);
        EXPECT_TRUE(fs::is_symlink(folder / "link"));
        EXPECT_EQ(contents(folder / "real"), text);
    }
}

TEST_F(Writing, TheLongestNameWorks) {
    put(folder / std::string(255, 'n'), "text");
    EXPECT_THAT(folder.names(), ElementsAre(std::string(255, 'n')));
}

TEST_F(Writing, AFifoIsWrittenAndNotReplaced) {
    EXPECT_EQ(through_fifo("fifo", [](const std::string& path) { put(path, "text"); }), "text");
}

TEST_F(Writing, TheNameOfADescriptorAddsToWhatIsThere) {
    const std::string path = folder.write("log", "before ");
    const Descriptor log(::open(path.c_str(), O_WRONLY | O_APPEND));
    put(fmt::format("/dev/fd/{}", log.number()), "after");
    EXPECT_EQ(contents(path), "before after");
}

TEST_F(Writing, ABadPlaceFailsAtOnceWithItsCause) {
    const auto opening = [](const std::string& path) { return error_from([&] { const OutputFile file(path); }); };
    fs::create_symlink("loop", folder / "loop");
    EXPECT_EQ(opening(folder / "no/out"), folder / "no/out" + ": cannot write it: there is no folder " + folder / "no");
    EXPECT_THAT(opening(folder.path()), HasSubstr("it is a folder"));
    EXPECT_THAT(opening(folder / "loop"), HasSubstr("symbolic links"));
    EXPECT_THAT(opening(folder / std::string(256, 'n')), HasSubstr("too long"));
    EXPECT_THAT(opening(""), HasSubstr("is empty"));
    EXPECT_THAT(folder.names(), ElementsAre("loop"));
}

TEST_F(Writing, AFullDiskLeavesTheOldFile) {
    for (const std::string name : {"out.wav", "out.flac", "out.aiff"}) {
        const ScratchFolder disk;
        const std::string path = disk.write(name, "old");
        const std::string error = error_from([&] {
            const FileSizeLimit limit(1000);
            write_audio(path, tones(2));
        });
        EXPECT_EQ(error, path + ": cannot write it: File too large");
        EXPECT_EQ(contents(path), "old");
        EXPECT_THAT(disk.names(), ElementsAre(name));
    }
}

TEST_F(Writing, OverwritingAnotherFileOfTheCommandIsRefusedUnderAnyName) {
    const std::string input = folder.write("input", "song");
    fs::create_symlink("input", folder / "soft");
    fs::create_hard_link(input, folder / "hard");
    for (const char* name : {"input", "./input", "soft", "hard"}) {
        EXPECT_THAT(error_from([&] { refuse_overwriting(input, folder / name); }), HasSubstr("would overwrite"));
    }
    EXPECT_THROW(refuse_overwriting(folder / "new", folder / "./new"), Error);
    EXPECT_NO_THROW(refuse_overwriting(input, folder / "new"));
    EXPECT_NO_THROW(refuse_overwriting("/dev/null", "/dev/null"));
    EXPECT_NO_THROW(refuse_overwriting("-", "-"));
}

TEST_F(Writing, FloatFormatsAreExactEvenBeyondFullScale) {
    const Audio audio{.channels = 2, .interleaved = {0.1F, -1.5F, 1e-20F, 1.25F}};
    for (const char* name : {"out.wav", "OUT.WAV", "out", "out.caf", "out.w64", "out.au"}) {
        EXPECT_EQ(read(save(name, audio)).interleaved, audio.interleaved) << name;
    }
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Writing, IntegerFormatsClipAndDoNotWrap) {
    for (const char* name : {"out.flac", "out.aiff"}) {
        const Audio got = read(save(name, {.interleaved = {0.3F, 1, 1.5F, -1.5F, 1e30F, NAN}}));
        EXPECT_THAT(got.interleaved, Pointwise(FloatNear(3e-7F), std::vector<float>{0.3F, 1, 1, -1, 1, 0})) << name;
    }
}

TEST_F(Writing, TheExtensionChoosesTheFormatAndNoneHasATimeStamp) {
    for (const auto& [name, mark] : std::vector<std::pair<std::string, std::string>>{
             {"a.wav", "RIFF"}, {"a.flac", "fLaC"}, {"a.aif", "FORM"}, {"a.caf", "caff"}, {"a.w64", "riff"}}) {
        const std::string bytes = contents(save(name, tones(2)));
        EXPECT_EQ(bytes.substr(0, 4), mark);
        EXPECT_THAT(bytes.substr(0, 4096), Not(::testing::ContainsRegex("PEAK|peak")));
        EXPECT_TRUE(contents(save(name, tones(2))) == bytes) << name;
    }
    EXPECT_THAT(error_from([] { check_audio_extension("a.mp3"); }), HasSubstr("cannot write .mp3 files; use .wav"));
}

TEST_F(Writing, AFileWithNoSamplesIsStillValid) {
    for (const char* name : {"out.wav", "out.flac", "out.aiff"}) {
        EXPECT_THAT(refusal(save(name, {})), HasSubstr("it holds no sound"));
    }
}

TEST_F(Writing, APipeTakesAWavStreamAndNoOtherFormat) {
    const std::string stream = through_fifo("fifo.wav", [](const std::string& path) { write_audio(path, tones(2)); });
    expect_sound(folder.write("stream", stream), tones(2), 200);
    through_fifo("fifo.flac", [](const std::string& path) {
        EXPECT_THAT(error_from([&] { write_audio(path, tones(2)); }), HasSubstr("only WAV"));
    });
}

TEST_F(Writing, BeyondFourGigabytesTheHeaderIsRf64) {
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

TEST_F(Writing, FfmpegAndSoxReadTheStreamFromAPipe) {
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
