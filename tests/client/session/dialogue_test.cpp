#include "client/session/dialogue.hpp"

#include <gmock/gmock.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

using rtsp::Response;
using rtsp::Status;
using ::testing::HasSubstr;
using ::testing::StartsWith;
using ::testing::ThrowsMessage;

const rtsp::Url url{{"host", 8554}, "song"};

TEST(Dialogue, JoinsAStreamAndLearnsWhereItStarts) {
    Dialogue dialogue(url);
    dialogue.describe();
    EXPECT_THAT(dialogue.take_output(), StartsWith("DESCRIBE rtsp://host:8554/song RTSP/1.0\r\nCSeq: 1\r\n"));
    dialogue.feed(write(Response{Status::ok, {{"CSeq", "1"}}, sdp::write({.control = "audio"}, "127.0.0.1")}));
    dialogue.setup({{2, 3}}, {});
    EXPECT_THAT(dialogue.take_output(), StartsWith("SETUP rtsp://host:8554/song/audio "));
    dialogue.feed("RTSP/1.0 200 OK\nCSeq: 2\nSession: id;timeout=30\nTransport: RTP/AVP;client_port=2-3;ssrc=1F\n\n");
    dialogue.play(0);
    EXPECT_THAT(dialogue.take_output(), HasSubstr("\r\nSession: id\r\n"));
    EXPECT_TRUE(dialogue.awaits_answer());
    dialogue.feed("RTSP/1.0 200 OK\nCSeq: 3\nRTP-Info: url=x;seq=4;rtptime=5\n\n");
    EXPECT_FALSE(dialogue.awaits_answer());
    EXPECT_EQ(dialogue.stream().origin, (rtp::Origin{rtp::Ssrc{31}, {4}, {5}}));
    EXPECT_EQ(dialogue.keep_alive_interval(), std::chrono::seconds(10));
}

TEST(Dialogue, MatchesPartsToTheirRequestsAndLeavesARefusedOneEmpty) {
    Dialogue dialogue(url);
    dialogue.request_part(7);
    dialogue.keep_alive();
    dialogue.request_part(8);
    dialogue.feed(write(Response{Status::ok, {{"CSeq", "3"}}, "ab"}) + write(Response{Status::ok, {{"CSeq", "99"}}}) +
                  write(Response{Status::not_found, {{"CSeq", "1"}}, "why"}));
    EXPECT_THAT(dialogue.take_part(), ::testing::Optional(::testing::FieldsAre(8U, Bytes{'a', 'b'})));
    EXPECT_THAT(dialogue.take_part(), ::testing::Optional(::testing::FieldsAre(7U, Bytes{})));
    EXPECT_FALSE(dialogue.take_part());
}

TEST(Dialogue, SaysWhyAStreamCannotBePlayed) {
    const auto described_as = [](std::string_view answer) {
        return [answer] {
            Dialogue dialogue(url);
            dialogue.describe();
            dialogue.feed(answer);
        };
    };
    EXPECT_THAT(described_as("RTSP/1.0 404 Not Found\n\n"), ThrowsMessage<Error>(HasSubstr("no such stream")));
    EXPECT_THAT(described_as("RTSP/1.0 403 Forbidden\n\n"), ThrowsMessage<Error>(HasSubstr("refused DESCRIBE (403)")));
    EXPECT_THAT(described_as("RTSP/1.0 200 OK\n\n"), ThrowsMessage<Error>(HasSubstr("not Opus")));
    EXPECT_THAT(described_as("HTTP/1.1 400 Bad Request\n\n"), ThrowsMessage<Error>(HasSubstr("not RTSP")));
}

}  // namespace
}  // namespace ghostnote
