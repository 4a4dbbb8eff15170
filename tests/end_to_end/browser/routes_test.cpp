// The listener's routes, on loopback. No WebRTC session is begun here.
#include "tests/end_to_end/operating/fixture.hpp"
#include "tests/support/websocket.hpp"

namespace ghostnote::testing::listen_routes {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;
using websocket::Opcode;

std::string upgrade_request(const std::string& fields, const std::string& query = "") {
    return "GET /listen/socket" + query +
           " HTTP/1.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
           "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n" +
           fields + "\r\n";
}

/// Sends a request, and reads until what has come holds `wanted` or the connection ends.
std::string talk(const Socket& socket, const std::string& request, std::string_view wanted) {
    socket.send(request);
    std::string reply;
    for (std::string more; reply.find(wanted) == std::string::npos && !(more = socket.receive()).empty();) {
        reply += more;
    }
    return reply;
}

Socket connected_to(const RunningServer& server) {
    Socket socket(SOCK_STREAM);
    socket.connect({"127.0.0.1", server.http_port});
    return socket;
}

std::string upgrade_status(const RunningServer& server, const std::string& fields, const std::string& query = "") {
    return talk(connected_to(server), upgrade_request(fields, query), "\r\n\r\n").substr(9, 3);
}

const std::string describe_song =
    client_frame(Opcode::binary, std::string(1, '\0') + "DESCRIBE rtsp://a/song RTSP/1.0\r\nCSeq: 1\r\n\r\n");

using ListenRoute = ServerProgram;

TEST_F(ListenRoute, OtherSitesPagesCannotOpenTheWebSocket) {
    const RunningServer server({song("song.wav", 1), "--public-url", "https://Radio.example:443/music/"});
    EXPECT_EQ(upgrade_status(server, "Host: 192.0.2.1:80\r\nOrigin: http://192.0.2.1:80\r\n"), "101");
    EXPECT_EQ(upgrade_status(server, "Host: localhost\r\nOrigin: https://radio.example\r\n"), "101");
    EXPECT_EQ(upgrade_status(server, "Host: radio.example\r\n"), "101");
    EXPECT_EQ(upgrade_status(server, "Host: localhost\r\nOrigin: http://other.example\r\n"), "403");
    EXPECT_EQ(upgrade_status(server, "Host: localhost:8080\r\nOrigin: http://localhost:3000\r\n"), "403");
    EXPECT_EQ(upgrade_status(server, "Host: localhost\r\nOrigin: null\r\n"), "403");
    EXPECT_EQ(upgrade_status(server, "Host: rebound.example\r\nOrigin: http://rebound.example\r\n"), "403");
    EXPECT_EQ(server.get("/listen/socket").status, 426);
}

TEST_F(ListenRoute, NeedsTheListenersTokenForAllButThePagesFiles) {
    const RunningServer server({song("song.wav", 1), "--token", "guest", "--admin-token", "boss"});
    for (const std::string query : {"", "?token=boss"}) {
        EXPECT_EQ(upgrade_status(server, "", query), "401");
        EXPECT_EQ(server.get("/listen/streams.json" + query).status, 401);
        EXPECT_EQ(server.send("POST /whep/song" + query + " HTTP/1.0\r\n\r\n").status, 401);
        const WebPage page = server.get("/listen" + query);
        EXPECT_THAT(page.head, AllOf(HasSubstr(" 401 "), HasSubstr("WWW-Authenticate")));
        EXPECT_THAT(page.body, AllOf(HasSubstr("token-form"), Not(HasSubstr("guest"))));
    }
    EXPECT_EQ(upgrade_status(server, "", "?token=guest"), "101");
    EXPECT_EQ(server.get("/listen?token=guest").status, 200);
    EXPECT_EQ(server.get("/listen/player.js").status, 200);
    EXPECT_EQ(server.get("/listen/streams.json?token=guest").body,
              R"({"version":1,"total":1,"streams":[{"name":"song","title":"song","seconds":1.0}]})");
    EXPECT_THAT(server.get("/listen/?token=guest").head, HasSubstr("Location: ../listen?token=guest"));
}

TEST_F(ListenRoute, ABrowserCountsAgainstTheLimitOfListeners) {
    const RunningServer server({song("song.wav", 1), "--max-listeners", "1"});
    const Socket first = connected_to(server);
    EXPECT_THAT(talk(first, upgrade_request("") + describe_song, "m=audio"),
                AllOf(HasSubstr("Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n"), HasSubstr("RTSP/1.0 200")));
    EXPECT_EQ(server.metric("connections"), 1);
    EXPECT_THAT(talk(connected_to(server), upgrade_request("") + describe_song, "CSeq"), HasSubstr("RTSP/1.0 503"));
    EXPECT_THAT(talk(first, client_frame(Opcode::ping, "hello"), "hello"), HasSubstr("\x8a\x05hello"));
    EXPECT_THAT(talk(first, client_frame(Opcode::binary, "\x02not an offer"), "\x82\x01\x02"),
                HasSubstr("\x82\x01\x02"));
    EXPECT_EQ(talk(first, "\x82\x01!", "the end"), std::string("\x88\0", 2));
    EXPECT_TRUE(eventually([&] { return server.metric("connections") == 0; }));
}

TEST_F(ListenRoute, WhepIsOpenToOtherSitesOnlyWithAToken) {
    const std::string post =
        " HTTP/1.0\r\nHost: localhost\r\nOrigin: http://other.example\r\n"
        "Content-Type: application/sdp\r\nContent-Length: 2000\r\n\r\n" +
        std::string(2000, 'a');
    const RunningServer open({song("song.wav", 1)});
    EXPECT_THAT(open.send("POST /whep/song" + post).head, AllOf(HasSubstr(" 403 "), Not(HasSubstr("Access-Control"))));
    const RunningServer guarded({song("song.wav", 1), "--token", "guest"});
    EXPECT_THAT(guarded.send("OPTIONS /whep/song HTTP/1.0\r\n\r\n").head,
                AllOf(HasSubstr(" 204 "), HasSubstr("Access-Control-Allow-Origin: *")));
    const WebPage refusal = guarded.send("POST /whep/song?token=guest" + post);
    EXPECT_THAT(refusal.body, HasSubstr(tls::is_built() ? "not an SDP offer" : "no WebRTC"));
    EXPECT_THAT(refusal.head, HasSubstr("Access-Control-Allow-Origin: *"));
}

TEST_F(ListenRoute, TheWholePageIsUnder500KilobytesCompressedAndIsNotSentTwice) {
    const RunningServer server({song("song.wav", 1)});
    std::vector<std::string> names{"ghostnote.wasm"};
    for (const auto& file : std::filesystem::directory_iterator(source_file("client/web/page"))) {
        names.push_back(file.path().filename());
    }
    std::size_t bytes = 0;
    for (const std::string& name : names) {
        bytes += server.send("GET /listen/" + name + " HTTP/1.0\r\nAccept-Encoding: br, gzip\r\n\r\n").body.size();
    }
    EXPECT_LE(bytes, 500'000);

    const WebPage file = server.send("GET /listen/player.js HTTP/1.0\r\nAccept-Encoding: gzip;q=0\r\n\r\n");
    EXPECT_EQ(file.body, contents(source_file("client/web/page/player.js")));
    const std::string tag = file.head.substr(file.head.find("W/\""), 12);
    EXPECT_EQ(server.send("GET /listen/player.js HTTP/1.0\r\nIf-None-Match: " + tag + "\r\n\r\n").status, 304);
}

TEST_F(ListenRoute, RefusesAWrongPublicUrlAtOnce) {
    for (const char* wrong : {"radio.example", "ftp://a", "http://0.0.0.0:80", "http://a/?token=b", "http://a\r\nb"}) {
        expect_failure(run({server_program, "a.wav", "--http", "127.0.0.1:0", "--public-url", wrong}), 2,
                       "is not a URL");
    }
}

}  // namespace
}  // namespace ghostnote::testing::listen_routes
