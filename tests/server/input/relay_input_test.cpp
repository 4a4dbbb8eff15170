#include "common/base/base64.hpp"
#include "tests/server/input/fixture.hpp"
#include "tests/server/input/origin.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

class Relay : public ::testing::Test {
protected:
    Origin origin;
    RecordingSink sink;
    LiveInputSettings settings{.source = "http://" + origin.authority() + "/stream",
                               .first_retry = std::chrono::milliseconds(5)};
    std::string ok = "HTTP/1.0 200 OK\r\n\r\n";
};

TEST_F(Relay, IcyTitlesAreTakenOutOfTheSound) {
    settings.format = mono_16;
    const auto input = sink.start(settings);
    const auto block = [](std::string text) { return text.resize(32), "\2" + text; };
    const std::string request =
        origin.answer("ICY 200 OK\r\nicy-name: Station\r\nicy-metaint: 4\r\n\r\n" + pcm_16({1, 2}));
    EXPECT_THAT(request, HasSubstr("Icy-MetaData: 1"));
    sink.with_values(2);
    origin.send(block("StreamTitle='It's \xe9t\xe9';") + pcm_16({3, 4}) + '\0' + pcm_16({5, 6}) +
                block("StreamTitle='';") + pcm_16({7}));
    const InputRecord record = sink.with_values(7);
    EXPECT_EQ(record.sound, as_floats({1, 2, 3, 4, 5, 6, 7}));
    EXPECT_THAT(record.titles, ::testing::ElementsAre("Station||", "It's été||", "Station||"));
    EXPECT_THAT(record.title_places, ::testing::ElementsAre(0, 2, 6));
}

TEST_F(Relay, ItComesBackAfterAnEndAndAfterRefusalsWhichAreLoggedOnce) {
    const auto input = sink.start(settings);
    origin.answer(ok + wav_start() + pcm_16({1}));
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < 4; ++i) {
        origin.answer("HTTP/1.0 404 Not Found\r\n\r\n");
    }
    origin.answer(ok + wav_start() + pcm_16({2}));
    EXPECT_GE(std::chrono::steady_clock::now() - start, (1 + 2 + 4 + 8 + 16) * settings.first_retry);
    const InputRecord record = sink.with_values(2);
    EXPECT_EQ(record.sound, as_floats({1, 2}));
    EXPECT_EQ(record.sources_ended, 1);
    EXPECT_EQ(record.log, fmt::format("{0}: connected\n{0}: it has ended; trying again\n"
                                      "{0}: Server returned 404 Not Found; trying again\n{0}: connected\n",
                                      settings.source));
}

TEST_F(Relay, AStallEndsTheConnection) {
    settings.stall_limit = std::chrono::milliseconds(500);
    const auto input = sink.start(settings);
    origin.answer(ok + wav_start() + pcm_16({1}));
    EXPECT_THAT(sink.with_notice("trying again").log, HasSubstr("nothing came for 0.5 s"));
}

TEST_F(Relay, ItStopsWhileItWaitsForAReply) {
    settings.stall_limit = std::chrono::hours(1);
    auto input = sink.start(settings);
    origin.answer("");
    input.reset();
    EXPECT_EQ(sink.now().log, "");
}

TEST_F(Relay, ThePasswordIsSentAndNeverLogged) {
    settings.source = "http://me:p%40ss@" + origin.authority() + "/stream?key=hidden";
    const auto input = sink.start(settings);
    origin.answer("HTTP/1.0 401 Unauthorized\r\nWWW-Authenticate: Basic realm=\"x\"\r\n\r\n");
    EXPECT_THAT(origin.answer(ok), AllOf(HasSubstr("?key=hidden"), HasSubstr(to_base64(bytes_of("me:p@ss")))));
    EXPECT_EQ(sink.with_notice("connected").log, "http://" + origin.authority() + "/stream: connected\n");
}

TEST_F(Relay, AServerCannotLeadItToAFile) {
    const ScratchFolder scratch;
    const std::string file = "file://" + scratch.write("private.wav", wav_start() + pcm_16({1}));
    const auto input = sink.start(settings);
    origin.answer(ok + "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + file + "\n");
    origin.answer(ok + "ffconcat version 1.0\nfile " + file + "\n");
    origin.answer("");
    EXPECT_THAT(sink.now().log, AllOf(HasSubstr("it is a playlist"), HasSubstr("it is not WAV")));
    EXPECT_THAT(sink.now().sound, ::testing::IsEmpty());
}

TEST_F(Relay, ABadAddressIsRefusedAtOnceAndNotRepeated) {
    for (const char* source :
         {"ftp://me:secret@127.0.0.1/", "http://me:secret/x@127.0.0.1/", "http://", "http://127.0.0.1/a b"}) {
        EXPECT_THAT(error_from([&] { sink.start({.source = source}); }),
                    AllOf(HasSubstr("http://"), Not(HasSubstr("secret"))));
    }
}

}  // namespace
}  // namespace ghostnote::testing
