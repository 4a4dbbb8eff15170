#include "common/base/base64.hpp"
#include "server/input/http_body.hpp"
#include "tests/server/input/fixture.hpp"
#include "tests/support/caller.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::StartsWith;

Socket sending(const IcecastServer& server, const std::string& text) {
    Socket socket(SOCK_STREAM);
    socket.connect({"127.0.0.1", server.http.port()});
    socket.send(text);
    return socket;
}

std::string reply_to(const IcecastServer& server, const std::string& line) {
    return sending(server, line + " HTTP/1.0\r\n\r\n").receive_all();
}

std::string as_chunk(const std::string& text) {
    return fmt::format("{:x}\r\n{}\r\n", text.size(), text);
}

std::string whole_body(std::string_view wire, const rtsp::Fields& fields, std::size_t piece = 4096) {
    ByteStream bytes(in_pieces(wire, piece));
    ByteStream body(http_body_reader(bytes, fields));
    return std::string(text_of(body.peek(wire.size() + 1)));
}

const rtsp::Fields chunked_fields{{"transfer-encoding", "Chunked"}};

TEST(HttpBody, ChunksAreJoinedHoweverTheyAreCutUp) {
    check_property([](const std::vector<std::string>& chunks) {
        std::string wire;
        std::string body;
        for (const std::string& chunk : chunks) {
            wire += as_chunk(chunk + "x");
            body += chunk + "x";
        }
        RC_ASSERT(whole_body(wire + "0\r\n\r\nmore", chunked_fields, *rc::gen::inRange<std::size_t>(1, 30)) == body);
    });
}

TEST(HttpBody, ItEndsWhereItsHeadSays) {
    EXPECT_EQ(whole_body("abcdef", {{"Content-Length", "4"}}), "abcd");
    EXPECT_EQ(whole_body("abcdef", {}), "abcdef");
    EXPECT_EQ(whole_body("2;name=value\r\nab\r\nffffffffff\r\ncd", chunked_fields), "abcd");
    for (const std::string& bad : {std::string("sound\r\n"), std::string("-1\r\n"), std::string(2000, '\n')}) {
        EXPECT_THAT(error_from([&] { whole_body(bad, chunked_fields); }), HasSubstr("does not begin with a size"));
    }
}

TEST(Icecast, EachFormOfUploadIsHeard) {
    const std::string sound = wav_start() + pcm_16({1, 2});
    for (const std::string& request :
         {"SOURCE /live HTTP/1.0\r\n\r\n" + sound, "SOURCE /live ICE/1.0\r\nice-public: 0\r\n\r\n" + sound,
          "PUT /any.wav HTTP/1.1\r\n\r\n" + sound, "PUT / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n" + sound,
          "PUT /live HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n" + as_chunk(sound)}) {
        IcecastServer server;
        const Socket source = sending(server, request);
        EXPECT_THAT(source.receive(), StartsWith("HTTP/1.0 200 OK\r\n"));
        EXPECT_EQ(server.sink.with_values(2).sound, as_floats({1, 2}));
    }
}

TEST(Icecast, ASourceThatExpectsToContinueIsToldTo) {
    const IcecastServer server;
    EXPECT_THAT(sending(server, "PUT /live HTTP/1.1\r\nExpect: 100-continue\r\n\r\n").receive(),
                StartsWith("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\n"));
}

TEST(Icecast, ASecondSourceIsRefusedUntilTheFirstHasLeft) {
    IcecastServer server({.source = "icecast", .format = mono_16});
    {
        const Socket first = sending(server, "SOURCE /live HTTP/1.0\r\n\r\n" + pcm_16({1}) + "x");
        first.receive();
        EXPECT_THAT(reply_to(server, "SOURCE /other"), AllOf(HasSubstr(" 403 "), HasSubstr("Mountpoint in use")));
    }
    server.sink.with_notice("the source at 127.0.0.1 has left");
    const Socket second = sending(server, "SOURCE /live HTTP/1.0\r\n\r\n" + pcm_16({2}));
    const InputRecord record = server.sink.with_values(2);
    EXPECT_EQ(record.sound, as_floats({1, 2}));
    EXPECT_EQ(record.sources_ended, 1);
}

TEST(Icecast, ASourceThatComesWhileTheLastOnesSoundIsStillPlayingFollowsIt) {
    IcecastServer server({.source = "icecast", .format = mono_16});
    std::unique_lock pacing(server.sink.pacing);
    sending(server, "SOURCE /live HTTP/1.0\r\nIce-Name: First\r\n\r\n" + pcm_16({1})).receive();
    const Socket second = sending(server, "SOURCE /live HTTP/1.0\r\nIce-Name: Second\r\n\r\n" + pcm_16({2}));
    EXPECT_THAT(reply_to(server, "SOURCE /third"), HasSubstr("Mountpoint in use"));
    pacing.unlock();

    ASSERT_THAT(second.receive(), StartsWith("HTTP/1.0 200 OK\r\n"));
    const InputRecord record = server.sink.with_values(2);
    EXPECT_EQ(record.sound, as_floats({1, 2}));
    EXPECT_THAT(record.titles, ElementsAre("First||", "Second||"));
    EXPECT_THAT(record.title_places, ElementsAre(0, 1));
}

TEST(Icecast, ASilentSourceIsDropped) {
    IcecastServer server({.source = "icecast", .stall_limit = std::chrono::milliseconds(50)});
    EXPECT_THAT(reply_to(server, "SOURCE /live"), HasSubstr("200 OK"));
    EXPECT_THAT(server.sink.with_notice("dropped").log, HasSubstr("was dropped: nothing came for 0.05 s"));
}

TEST(Icecast, TitlesComeFromTheSourcesNameAndFromUpdates) {
    IcecastServer server;
    const std::string update = "GET /admin/metadata?mount=/live&mode=updinfo&";
    EXPECT_THAT(reply_to(server, update + "song=Early"), HasSubstr(" 400 "));
    const Socket source = sending(server, "SOURCE /live HTTP/1.0\r\nIce-Name: The station\r\n\r\n");
    source.receive();
    for (const char* query :
         {"song=A+%2B+B%0A%3Cb%3E", "artist=%E4%E0&title=T&album=L&charset=windows-1251", "song="}) {
        EXPECT_THAT(reply_to(server, update + query), HasSubstr("<return>1</return>"));
    }
    EXPECT_THAT(reply_to(server, "GET /admin/metadata?song=X"), HasSubstr(" 400 "));
    EXPECT_THAT(server.sink.now().titles, ElementsAre("The station||", "A + B\\x0a<b>||", "T|да|L", "The station||"));
}

TEST(Icecast, OtherRequestsAreLeftToTheServer) {
    const IcecastServer server;
    EXPECT_THAT(reply_to(server, "GET /healthz"), HasSubstr(" 404 "));
    EXPECT_THAT(reply_to(server, "OPTIONS *"), HasSubstr("Allow: GET, OPTIONS, PUT, SOURCE"));
}

class IcecastAccess : public ::testing::Test {
protected:
    /// The status that an upload gets. An update of the title must be let in or refused alike.
    int status(const std::string& token, const std::string& peer, const rtsp::Fields& fields) {
        const auto input = sink.start({.source = "icecast", .admin_token = token});
        const HttpReply upload = *input->answer({"PUT", "/live", fields, "", peer});
        const HttpReply update = *input->answer({"GET", "/admin/metadata?mode=updinfo", fields, "", peer});
        EXPECT_EQ(update.status, upload.take_connection ? 400 : upload.status);
        EXPECT_EQ(upload.status == 401, rtsp::find(upload.fields, "WWW-Authenticate").has_value());
        return upload.status;
    }

    static rtsp::Fields::value_type login(std::string_view pair) {
        return {"Authorization", "Basic " + to_base64(bytes_of(pair))};
    }

    RecordingSink sink;
    std::string stranger = "192.0.2.1";
};

TEST_F(IcecastAccess, AStrangerNeedsTheToken) {
    EXPECT_EQ(status("s:3&t", stranger, {login("source:s:3&t")}), 200);
    for (const char* wrong : {"source:s:3&", "source:s:3&t2", "source:s:3&t/x", "s:3&t", "source:", ""}) {
        EXPECT_EQ(status("s:3&t", stranger, {login(wrong)}), 401) << wrong;
    }
    EXPECT_EQ(status("secret", stranger, {{"Authorization", "Basic ???"}}), 401);
    EXPECT_EQ(status("secret", stranger, {}), 401);
    EXPECT_EQ(status("", stranger, {login("source:")}), 401);
}

TEST_F(IcecastAccess, ThisMachineNeedsNone) {
    EXPECT_EQ(status("secret", "127.0.0.1", {login("source:hackme"), {"Host", "localhost:8080"}}), 200);
    EXPECT_EQ(status("", "::1", {{"Host", "[::1]:8080"}}), 200);
}

TEST_F(IcecastAccess, AProxyOrAPageIsNotThisMachine) {
    EXPECT_EQ(status("", "127.0.0.1", {{"X-Forwarded-For", stranger}}), 401);
    EXPECT_EQ(status("", "127.0.0.1", {{"Host", "rebound.example:8080"}}), 401);
    EXPECT_EQ(status("", "127.0.0.1", {{"Host", "0.0.0.0:8080"}}), 401);
    EXPECT_EQ(status("", "127.0.0.1", {{"Sec-Fetch-Site", "cross-site"}}), 403);
    EXPECT_EQ(status("secret", "127.0.0.1", {login("source:secret"), {"Origin", "null"}}), 403);
}

TEST_F(IcecastAccess, LibshoutsEmptyFirstTryIsChallenged) {
    const auto input = sink.start({.source = "icecast"});
    EXPECT_EQ(input->answer({"SOURCE", "/live", {{"Content-Length", "0"}}, "", "127.0.0.1"})->status, 401);
}

}  // namespace
}  // namespace ghostnote::testing
