// A copy of scripts/, on a machine whose package manager and build tools only record what they are asked.

#include <filesystem>

#include <gmock/gmock.h>

#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

class Scripts : public ::testing::Test {
protected:
    Scripts() {
        fs::create_directories(folder / "bin");
        fs::create_directories(folder / "my project/build/bin");
        fs::copy(source_file("scripts"), folder / "my project/scripts");
        run({"sh", "-c",
             R"sh(for tool in bash env dirname awk nproc mkdir rm; do ln -s "$(command -v $tool)" "$0"; done)sh",
             folder / "bin"});
        for (const std::string tool : {"apt-get", "cmake", "ctest"}) {
            fake("bin/" + tool, "echo " + tool + R"( "$@")");
        }
        fake("bin/id", "echo 0");
        fake("my project/scripts/wasm-toolchain", "echo /sources");
        fake("my project/build/bin/ghostnote", R"sh(echo "ghostnote $1 [$2] in $(pwd -P)")sh");
    }

    void fake(const std::string& name, const std::string& line) {
        fs::permissions(folder.write(name, "#!/bin/sh\n" + line + "\n"), fs::perms::owner_all);
    }

    /// All that a script says when it is run from outside the project.
    std::string said_by(const std::string& words, int status = 0) {
        const Outcome outcome =
            run({"sh", "-c", R"(cd "$0" && PATH="$0/bin" 'my project'/scripts/)" + words + " 2>&1", folder.path()});
        EXPECT_EQ(outcome.status, status) << outcome.out;
        return outcome.out;
    }

    ScratchFolder folder;
};

TEST_F(Scripts, TheDemoTakesARelativeFileAndNothingThatOnlyTestsNeed) {
    EXPECT_THAT(said_by("demo 'a song.flac'"),
                AllOf(ContainsRegex("apt-get .*install .*libopus-dev"), HasSubstr("-DGHOSTNOTE_TESTS=OFF"),
                      Not(ContainsRegex("gtest|ffmpeg|--target all")),
                      HasSubstr("ghostnote demo [a song.flac] in " + fs::canonical(folder.path()).string() + "\n")));
}

TEST_F(Scripts, ListenComposesMusicUnlessItIsGivenSome) {
    fake("my project/build/bin/ghostnote-server", R"(echo "serving $*" >&2)");
    EXPECT_THAT(said_by("listen --token a"),
                AllOf(HasSubstr("ghostnote compose"), HasSubstr("/composed --token a --radio --http 0.0.0.0:8080\n")));
    EXPECT_THAT(said_by("listen a.flac"), AllOf(Not(HasSubstr("compose")), HasSubstr("serving a.flac --radio")));
}

TEST_F(Scripts, AllElseIsBuiltIfTheModuleCannotBe) {
    const auto goes_on = AllOf(HasSubstr("without WebAssembly"), HasSubstr("-DGHOSTNOTE_WASM_SOURCES=\n"),
                               HasSubstr("--target ghostnote "));
    EXPECT_THAT(said_by("build"), AllOf(HasSubstr("-DGHOSTNOTE_WASM_SOURCES=/sources"), Not(HasSubstr("without"))));
    fake("bin/cmake", R"(echo cmake "$@"; case $* in *web-module) exit 1; esac)");
    EXPECT_THAT(said_by("build"), goes_on);
    fake("my project/scripts/wasm-toolchain", "exit 1");
    EXPECT_THAT(said_by("build"), AllOf(goes_on, Not(HasSubstr("web-module"))));
}

TEST_F(Scripts, OnlyMissingPackagesAreInstalled) {
    fake("bin/dpkg-query", R"(case $3 in libsoxr-dev) echo not-installed ;; sox) exit 1 ;; *) echo installed ;; esac)");
    EXPECT_THAT(said_by("test -R Name"),
                AllOf(ContainsRegex("--no-remove libsoxr-dev sox\n"), ContainsRegex("ctest .* -R Name")));
    fake("bin/dpkg-query", "echo installed");
    EXPECT_THAT(said_by("build"), Not(HasSubstr("apt-get")));
}

TEST_F(Scripts, AUserGoesThroughSudoOrIsToldWhatToRun) {
    fake("bin/id", "echo 1000");
    EXPECT_THAT(said_by("build", 1), HasSubstr("as root, run: apt-get install g++"));
    fake("bin/sudo", R"(echo sudo "$@")");
    EXPECT_THAT(said_by("build"), ContainsRegex("sudo env [^\n]* install "));
}

TEST_F(Scripts, WithoutAptThePackagesAreListedAndTheBuildIsTried) {
    fs::remove(folder / "bin/apt-get");
    EXPECT_THAT(said_by("build"), AllOf(ContainsRegex("no apt here.*libopus-dev"), HasSubstr("cmake --build")));
}

}  // namespace
}  // namespace ghostnote::testing
