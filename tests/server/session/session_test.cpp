#include "server/session/session.hpp"

#include <vector>

#include <gmock/gmock.h>

#include "proto/rtcp/compound.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using rtsp::Status;

constexpr Instant start = Instant() + 1h;

/// The server never looks inside packets or parts, so these only say which they are.
Track numbered_track(FrameIndex frames) {
    Track track{.facts = {.samples = frames * frame_samples, .title = "Song"}, .header = {{10}, {11, 0, 13}}};
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        track.packets.push_back(Bytes(2, static_cast<std::uint8_t>(frame)));
    }
    return track;
}

struct Sent {
    Instant time;
    Bytes bytes;
};

std::vector<Sent> send_all(Sender& sender, Channel channel) {
    std::vector<Sent> sent;
    for (Instant now = sender.deadline(); now != never; now = sender.deadline()) {
        EXPECT_FALSE(sender.poll(now - 1ns));
        const Datagram datagram = sender.poll(now).value_or(Datagram{});
        if (datagram.channel == channel) {
            sent.push_back({now, Bytes(datagram.bytes.begin(), datagram.bytes.end())});
        }
    }
    return sent;
}

TEST(Sender, PacesOnePacketAFrameThroughBothWraps) {
    const Track track = numbered_track(10);
    Sender sender(track, {rtp::Ssrc{7}, {65533}, {0xfffff000}}, start);
    const auto sent = send_all(sender, Channel::rtp);
    ASSERT_EQ(sent.size(), 10U);
    for (std::uint32_t k = 0; k < 10; ++k) {
        const rtp::Packet packet = rtp::parse(sent[k].bytes).value_or(rtp::Packet{});
        EXPECT_EQ(sent[k].time, start + k * 20ms);
        EXPECT_EQ(packet.sequence.value, (65533 + k) % 65536);
        EXPECT_EQ(packet.timestamp.value, 0xfffff000 + k * 960);
        EXPECT_THAT(packet.payload, ::testing::ElementsAre(k, k));
    }
    EXPECT_EQ(sender.sent().audio, 20U);
}

TEST(Sender, ReportsEveryFiveSecondsAndRepeatsByeAfterTheEnd) {
    const Track track = numbered_track(300);
    Sender sender(track, {}, start);
    const auto sent = send_all(sender, Channel::rtcp);
    ASSERT_EQ(sent.size(), 2U + Sender::bye_count);
    EXPECT_EQ(rtcp::parse(sent[1].bytes).value_or(rtcp::Compound{}).sender_report,
              (rtcp::SenderReport{rtcp::to_ntp(std::chrono::system_clock::time_point(5s)), {5 * 48000}, 251, 502}));
    for (const Sent& report : sent) {
        EXPECT_EQ(rtcp::parse(report.bytes).value_or(rtcp::Compound{}).bye, report.time > start + 6s);
    }
}

TEST(Sender, TheSeedPicksEveryPartOfTheOrigin) {
    EXPECT_EQ(random_origin(1), random_origin(1));
    EXPECT_NE(random_origin(1).ssrc, random_origin(2).ssrc);
    EXPECT_NE(random_origin(1).sequence, random_origin(2).sequence);
    EXPECT_NE(random_origin(1).timestamp, random_origin(2).timestamp);
}

TEST(Catalogue, GivesEachTrackItsOwnName) {
    Catalogue catalogue;
    EXPECT_EQ(catalogue.add("song", numbered_track(1)), "song");
    EXPECT_EQ(catalogue.add("song", numbered_track(2)), "song-2");
    EXPECT_EQ(catalogue.add("song-2", numbered_track(3)), "song-2-2");
    EXPECT_EQ(catalogue.add("..", numbered_track(4)), "track");
    EXPECT_EQ(catalogue.find("song-2")->packets.size(), 2);
    EXPECT_EQ(catalogue.find("other"), nullptr);
}

class ServerSession : public ::testing::Test {
protected:
    ServerSession() { catalogue.add("my song", numbered_track(10)); }

    rtsp::Response ask(const std::string& method, rtsp::Fields fields = {}, const std::string& body = {}) {
        fields.emplace_back("CSeq", "9");
        return session.handle({method, url, fields, body}, now);
    }

    rtsp::Response ask_in_session(const std::string& method, const std::string& body = {}) {
        return ask(method, {{"Session", "secret"}}, body);
    }

    rtsp::Response set_up() {
        return ask("SETUP", {{"Transport", "RTP/AVP;destination=192.0.2.1;client_port=4000-4001"}});
    }

    static std::string field(const rtsp::Response& response, std::string_view name) {
        return std::string(rtsp::find(response.fields, name).value_or("(none)"));
    }

    Catalogue catalogue;
    Instant now = start;
    std::string url = "rtsp://host:8554/my%20song";
    Session session{catalogue, {"secret", 1, "127.0.0.1", rtsp::PortPair{6000, 6001}}, now};
};

TEST_F(ServerSession, DescribesItsTracksAndNoOthers) {
    const rtsp::Response response = ask("DESCRIBE");
    EXPECT_EQ(field(response, "CSeq"), "9");
    EXPECT_EQ(field(response, "Content-Base"), url + "/");
    EXPECT_EQ(sdp::parse(response.body), describe_stream(numbered_track(10)));
    for (const char* other : {"rtsp://host/", "rtsp://host/song", "rtsp://host/my%20song/video", "*"}) {
        url = other;
        EXPECT_EQ(ask("DESCRIBE").status, Status::not_found) << other;
        EXPECT_EQ(set_up().status, Status::not_found) << other;
    }
}

TEST_F(ServerSession, AnnouncesTheFirstPacketAndSendsNothingBeforePlay) {
    const rtsp::Response setup = set_up();
    EXPECT_EQ(field(setup, "Session"), "secret;timeout=60");
    EXPECT_THAT(field(setup, "Transport"), ::testing::Not(::testing::HasSubstr("destination")));
    EXPECT_FALSE(session.poll(now));

    const rtsp::Response play = ask_in_session("PLAY");
    const rtp::Packet first = rtp::parse(session.poll(now).value_or(Datagram{}).bytes).value_or(rtp::Packet{});
    EXPECT_EQ(rtsp::parse_transport(field(setup, "Transport")),
              (rtsp::Transport{{4000, 4001}, {{6000, 6001}}, first.ssrc}));
    EXPECT_EQ(rtsp::parse_rtp_info(field(play, "RTP-Info")), (rtsp::RtpInfo{url, first.sequence, first.timestamp}));
    EXPECT_EQ(session.client_port(Channel::rtcp), 4001);
}

TEST_F(ServerSession, RefusesWhatItCannotDoWithTheStatusThatPlayersExpect) {
    EXPECT_EQ(ask("PLAY").status, Status::session_not_found);
    EXPECT_EQ(ask_in_session("PLAY").status, Status::session_not_found);
    EXPECT_EQ(ask("SETUP", {{"Transport", "RTP/AVP/TCP;interleaved=0-1"}}).status, Status::unsupported_transport);
    EXPECT_EQ(ask("RECORD").status, Status::not_implemented);
    EXPECT_EQ(ask("OPTIONS", {{"Require", "x"}}).status, Status::option_not_supported);
    EXPECT_EQ(session.handle({"OPTIONS", "*"}, now).status, Status::bad_request);
    EXPECT_EQ(session.handle({"OPTIONS", "*", {{"CSeq", "1"}}, "", "RTSP/2.0"}, now).status,
              Status::version_not_supported);
    set_up();
    EXPECT_EQ(ask("PLAY", {{"Session", "guess"}}).status, Status::session_not_found);
    EXPECT_EQ(ask("PLAY", {{"Session", "secret"}, {"Range", "npt=0.1-"}}).status, Status::invalid_range);
    EXPECT_EQ(ask_in_session("PLAY").status, Status::ok);
    EXPECT_EQ(set_up().status, Status::not_valid_in_this_state);
}

TEST_F(ServerSession, GivesPartsByNumberAndCountsThemAtTeardown) {
    set_up();
    ask_in_session("PLAY");
    EXPECT_EQ(ask_in_session("GET_PARAMETER", rtsp::write_part_request(1)).body, std::string("\x0b\0\x0d", 3));
    EXPECT_EQ(ask_in_session("GET_PARAMETER", rtsp::write_part_request(2)).status, Status::not_found);
    EXPECT_EQ(ask_in_session("GET_PARAMETER", "volume").status, Status::parameter_not_understood);
    EXPECT_TRUE(session.poll(now));
    EXPECT_EQ(field(ask_in_session("TEARDOWN"), rtsp::sent_field), "audio=2;header=3;redundancy=0");
    EXPECT_FALSE(session.poll(now + 1s));
}

TEST_F(ServerSession, ExpiresUnlessRequestsOrReportsKeepItAlive) {
    EXPECT_EQ(session.deadline(), now + 15s);
    set_up();
    now += 70s;
    ask_in_session("GET_PARAMETER");
    EXPECT_EQ(session.deadline(), now + 75s);

    Bytes report;
    rtcp::write({}, report);
    session.receive(report, now + 10s);
    session.receive(Bytes{1, 2, 3}, now + 20s);
    EXPECT_FALSE(session.expired(now + 84s));
    EXPECT_TRUE(session.expired(now + 85s));
}

TEST_F(ServerSession, SaysByeAtOnceWhenTheServerStops) {
    set_up();
    ask_in_session("PLAY");
    session.stop(now);
    EXPECT_TRUE(rtcp::parse(session.poll(now).value_or(Datagram{}).bytes).value_or(rtcp::Compound{}).bye);
    EXPECT_FALSE(session.poll(now + 1s));
}

}  // namespace
}  // namespace ghostnote
