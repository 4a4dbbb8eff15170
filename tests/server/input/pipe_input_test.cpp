#include <array>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/server/input/fixture.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

/// Standard input is a pipe for the length of a test.
class PipedInput : public ::testing::Test {
protected:
    void SetUp() override {
        std::array<int, 2> ends{};
        ASSERT_EQ(::pipe(ends.data()), 0);
        ::dup2(Descriptor(ends[0]).number(), STDIN_FILENO);
        writer = Descriptor(ends[1]);
    }

    void TearDown() override { ::dup2(saved.number(), STDIN_FILENO); }

    void send(const std::string& text) const { ASSERT_TRUE(writer.write_all(bytes_of(text))); }

    Descriptor saved = Descriptor::copy_of(STDIN_FILENO);
    Descriptor writer;
    RecordingSink sink;
};

TEST_F(PipedInput, SoundComesAsItIsWrittenAndThenTheEndIsTold) {
    const auto input = sink.start({.source = "-"});
    send(wav_start() + pcm_16({1}));
    EXPECT_EQ(sink.with_values(1).end, std::nullopt);
    send(pcm_16({2}));
    writer.close();
    const InputRecord record = sink.with_end();
    EXPECT_EQ(record.end, "");
    EXPECT_EQ(record.sound, as_floats({1, 2}));
    EXPECT_EQ(record.sources_ended, 1);
}

TEST_F(PipedInput, BytesOfNoFormatEndItWithoutWaitingForTheWriter) {
    const auto input = sink.start({.source = "-"});
    send(std::string(10'000, '\0'));
    EXPECT_THAT(*sink.with_end().end, ::testing::MatchesRegex("standard input: it is not WAV.*--format.*"));
}

TEST_F(PipedInput, AnEmptyOneIsAnError) {
    writer.close();
    const auto input = sink.start({.source = "-"});
    EXPECT_EQ(sink.with_end().end, "standard input: it ended before any sound");
}

TEST_F(PipedInput, ItStopsWhileItWaits) {
    auto input = sink.start({.source = "-", .format = mono_16});
    send(pcm_16({1}));
    sink.with_values(1);
    input.reset();
    EXPECT_EQ(sink.now().end, std::nullopt);
}

class Fifo : public ::testing::Test {
protected:
    void SetUp() override { ASSERT_EQ(::mkfifo(path.c_str(), 0600), 0); }

    /// A writer comes, sends this, and leaves.
    void visit(const std::string& text) const {
        ASSERT_TRUE(Descriptor(::open(path.c_str(), O_WRONLY)).write_all(bytes_of(text)));
    }

    void await_departures(std::ptrdiff_t count) {
        sink.when([&](const InputRecord& record) {
            std::ptrdiff_t found = 0;
            for (std::size_t at = 0; (at = record.log.find("has left", at)) != std::string::npos; ++at) {
                ++found;
            }
            return found >= count;
        });
    }

    ScratchFolder scratch;
    std::string path = scratch / "sound";
    RecordingSink sink;
};

TEST_F(Fifo, EachWriterBeginsAfresh) {
    const auto input = sink.start({.source = path, .format = mono_16});
    for (int i = 1; i <= 50; ++i) {
        visit((i % 2 == 0 ? wav_start() : "") + pcm_16({static_cast<std::int16_t>(i)}) + "x");
        await_departures(i);
        ASSERT_EQ(sink.now().sound.size(), i);
        ASSERT_EQ(sink.now().sound.back(), i / 32768.0F);
    }
    EXPECT_EQ(sink.now().sources_ended, 50);
}

TEST_F(Fifo, ABadWriterIsIgnoredAndTheNextIsHeard) {
    const auto input = sink.start({.source = path});
    visit(std::string(1'000'000, '\0'));
    await_departures(1);
    visit(wav_start() + pcm_16({7}));
    const InputRecord record = sink.with_sources_ended(1);
    EXPECT_EQ(record.sound, as_floats({7}));
    EXPECT_THAT(record.log, HasSubstr("--format"));
}

TEST_F(Fifo, OneThatIsMadeAgainIsFound) {
    const auto input = sink.start({.source = path, .format = mono_16});
    std::filesystem::remove(path);
    sink.with_notice("waiting for it");
    SetUp();
    visit(pcm_16({7}));
    EXPECT_EQ(sink.with_sources_ended(1).sound, as_floats({7}));
}

TEST_F(Fifo, ItStopsWithNoWriter) {
    sink.start({.source = path});
    EXPECT_EQ(sink.now().log, "");
}

TEST_F(Fifo, AnyOtherPathIsRefusedAtOnce) {
    EXPECT_THAT(error_from([&] { sink.start({.source = scratch / "none"}); }), HasSubstr("none: No such file"));
    EXPECT_THAT(error_from([&] { sink.start({.source = scratch.write("file", "")}); }), HasSubstr("not a FIFO"));
}

}  // namespace
}  // namespace ghostnote::testing
