#include "client/session/rtsp_client.hpp"

#include <gmock/gmock.h>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using Kind = RtspClient::Event::Kind;
using rtsp::Response;
using rtsp::Status;
using ::testing::ElementsAre;
using ::testing::FieldsAre;
using ::testing::HasSubstr;
using ::testing::StartsWith;

/// A client that has just connected, and a test that plays the server.
class RtspExchange : public ::testing::Test {
protected:
    RtspExchange() { reconnect(); }

    void reconnect() {
        client = RtspClient({{"host", 8554}, "song"}, {}, {}, false, now);
        client.start();
        client.next_task();
        client.connected({2, 3}, now);
    }

    std::string request() {
        client.advance({}, now);
        return std::string(text_of(client.next_task().value_or(NetworkTask()).bytes));
    }

    std::vector<RtspClient::Event> answer(std::string_view bytes) {
        client.receive_bytes(bytes);
        std::vector<RtspClient::Event> events;
        while (auto event = client.next_event({}, now)) {
            events.push_back(std::move(*event));
        }
        return events;
    }

    Instant now;
    RtspClient client{{}, {}, {}, false, now};
};

TEST_F(RtspExchange, JoinsAStreamAndLearnsWhereItStarts) {
    EXPECT_THAT(request(), StartsWith("DESCRIBE rtsp://host:8554/song RTSP/1.0\r\nCSeq: 1\r\n"));
    answer(write(Response{Status::ok, {{"CSeq", "1"}}, sdp::write({.control = "audio"}, "127.0.0.1")}));
    EXPECT_THAT(request(), StartsWith("SETUP rtsp://host:8554/song/audio "));
    answer("RTSP/1.0 200 OK\nCSeq: 2\nSession: id;timeout=30\nTransport: RTP/AVP;client_port=2-3;ssrc=1F\n\n");
    EXPECT_THAT(request(), HasSubstr("\r\nSession: id\r\n"));
    EXPECT_TRUE(client.is_starting());
    EXPECT_THAT(answer("RTSP/1.0 200 OK\nCSeq: 3\nRTP-Info: url=x;seq=4;rtptime=5\n\n"),
                ElementsAre(FieldsAre(Kind::stream_began, 0U, "")));
    EXPECT_TRUE(client.is_streaming());
    EXPECT_EQ(client.stream().origin, (rtp::Origin{rtp::Ssrc{31}, {4}, {5}}));
    EXPECT_EQ(client.deadline(), now + 10s);
    now += 10s;
    EXPECT_THAT(request(), StartsWith("GET_PARAMETER "));
}

TEST_F(RtspExchange, KeepsASessionAliveThatIsPausedBeforePlay) {
    request();
    answer(write(Response{Status::ok, {{"CSeq", "1"}}, sdp::write({}, "127.0.0.1")}));
    request();
    client.pause();
    answer("RTSP/1.0 200 OK\nCSeq: 2\nSession: id;timeout=30\nTransport: RTP/AVP;client_port=2-3;ssrc=1F\n\n");
    EXPECT_EQ(request(), "");
    now += 10s;
    EXPECT_THAT(request(), StartsWith("GET_PARAMETER "));
}

TEST_F(RtspExchange, TakesOneReportOnEachAttemptToConnect) {
    client.disconnected("it broke", now);
    EXPECT_FALSE(client.connected({2, 3}, now));

    RtspClient slow({}, {}, {}, false, now);
    slow.next_task();
    slow.advance({}, now + 5s);
    EXPECT_TRUE(slow.connected({2, 3}, now + 5s));
    EXPECT_EQ(slow.next_task().value_or(NetworkTask{NetworkTask::Kind::write}).kind, NetworkTask::Kind::disconnect);
}

TEST_F(RtspExchange, MatchesPartsToTheirRequestsAndLeavesARefusedOneEmpty) {
    client.request_part(7);
    client.request_part(8);
    EXPECT_THAT(
        answer(write(Response{Status::ok, {{"CSeq", "3"}}, "ab"}) + write(Response{Status::ok, {{"CSeq", "99"}}}) +
               write(Response{Status::not_found, {{"CSeq", "2"}}, "why"})),
        ElementsAre(FieldsAre(Kind::part, 8U, "ab"), FieldsAre(Kind::part, 7U, "")));
}

TEST_F(RtspExchange, SaysWhyAStreamCannotBePlayed) {
    const auto failure_after = [this](std::string_view bytes) {
        reconnect();
        answer(bytes);
        EXPECT_EQ(client.next_task().value_or(NetworkTask{NetworkTask::Kind::write}).kind,
                  NetworkTask::Kind::disconnect);
        return client.failure().value_or("");
    };
    EXPECT_THAT(failure_after("RTSP/1.0 404 Not Found\n\n"), HasSubstr("no such stream"));
    EXPECT_THAT(failure_after("RTSP/1.0 403 Forbidden\n\n"), HasSubstr("refused DESCRIBE (403)"));
    EXPECT_THAT(failure_after("RTSP/1.0 200 OK\n\n"), HasSubstr("not Opus"));
    EXPECT_THAT(failure_after("HTTP/1.1 400 Bad Request\n\n"), HasSubstr("not RTSP"));
}

TEST_F(RtspExchange, TheEndOfAConnectionThatItHasGivenUpDoesNotSpoilTheNext) {
    client.fall_back(now);
    client.disconnected("the old one closed", now);
    EXPECT_FALSE(client.connected({2, 3}, now));
    EXPECT_EQ(client.next_task().value_or(NetworkTask()).kind, NetworkTask::Kind::connect);
    EXPECT_TRUE(client.connected({4, 5}, now));
    EXPECT_THAT(request(), StartsWith("DESCRIBE "));
}

}  // namespace
}  // namespace ghostnote
