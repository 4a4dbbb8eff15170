#include "common/files/output_file.hpp"

#include <csignal>
#include <filesystem>

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "tests/common/files/fixture.hpp"

namespace ghostnote::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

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

using OutputFileTest = FileTest;

TEST_F(OutputFileTest, TheTargetChangesOnlyAtTheCommit) {
    const std::string path = folder.write("out", "old");
    OutputFile file(path);
    file.write("new");
    EXPECT_EQ(contents(path), "old");
    file.commit();
    EXPECT_EQ(contents(path), "new");
    EXPECT_THAT(folder.names(), ElementsAre("out"));
}

TEST_F(OutputFileTest, WithoutACommitNothingIsLeft) {
    OutputFile(folder / "out").write("half");
    AudioWriter(folder / "out.wav", 2).write(tones(2).interleaved);
    AudioWriter(folder / "out.flac", 2).write(tones(2).interleaved);
    EXPECT_THAT(folder.names(), IsEmpty());
}

TEST_F(OutputFileTest, ASignalHandlerCanRemoveWhatIsUnfinished) {
    put(folder / "done", "whole");
    const OutputFile first(folder / "first");
    const OutputFile second(folder / "second");
    ASSERT_EQ(folder.names().size(), 3);
    remove_temporary_files();
    EXPECT_THAT(folder.names(), ElementsAre("done"));
}

TEST_F(OutputFileTest, AReplacedFileKeepsItsPermissions) {
    const std::string path = folder.write("out", "old");
    fs::permissions(path, fs::perms(0662));
    put(path, "new");
    EXPECT_EQ(fs::status(path).permissions(), fs::perms(0662));
}

TEST_F(OutputFileTest, ALinkIsFollowedEvenToNothing) {
    fs::create_symlink("real", folder / "link");
    for (const char* text : {"first", "second"}) {
        put(folder / "link", text);
        EXPECT_TRUE(fs::is_symlink(folder / "link"));
        EXPECT_EQ(contents(folder / "real"), text);
    }
}

TEST_F(OutputFileTest, TheLongestNameWorks) {
    put(folder / std::string(255, 'n'), "text");
    EXPECT_THAT(folder.names(), ElementsAre(std::string(255, 'n')));
}

TEST_F(OutputFileTest, AFifoIsWrittenAndNotReplaced) {
    EXPECT_EQ(through_fifo("fifo", [](const std::string& path) { put(path, "text"); }), "text");
}

TEST_F(OutputFileTest, TheNameOfADescriptorAddsToWhatIsThere) {
    const std::string path = folder.write("log", "before ");
    const Descriptor log(::open(path.c_str(), O_WRONLY | O_APPEND));
    put(fmt::format("/dev/fd/{}", log.number()), "after");
    EXPECT_EQ(contents(path), "before after");
}

TEST_F(OutputFileTest, ABadPlaceFailsAtOnceWithItsCause) {
    const auto opening = [](const std::string& path) { return error_from([&] { const OutputFile file(path); }); };
    fs::create_symlink("loop", folder / "loop");
    EXPECT_EQ(opening(folder / "no/out"), folder / "no/out" + ": cannot write it: there is no folder " + folder / "no");
    EXPECT_THAT(opening(folder.path()), HasSubstr("it is a folder"));
    EXPECT_THAT(opening(folder / "loop"), HasSubstr("symbolic links"));
    EXPECT_THAT(opening(folder / std::string(256, 'n')), HasSubstr("too long"));
    EXPECT_THAT(opening(""), HasSubstr("is empty"));
    EXPECT_THAT(folder.names(), ElementsAre("loop"));
}

TEST_F(OutputFileTest, AFullDiskLeavesTheOldFile) {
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

TEST_F(OutputFileTest, OverwritingAnotherFileOfTheCommandIsRefusedUnderAnyName) {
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

}  // namespace
}  // namespace ghostnote::testing
