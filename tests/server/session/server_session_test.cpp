#include "server/session/server_session.hpp"

#include <vector>

#include <gmock/gmock.h>

#include "proto/rtcp/compound.hpp"
#include "server/source/growing_track.hpp"
#include "tests/support/datagrams.hpp"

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
        EXPECT_FALSE(testing::poll(sender, now - 1ns));
        const auto datagram = testing::poll(sender, now).value_or(testing::SentDatagram{});
        if (datagram.channel == channel) {
            sent.push_back({now, datagram.bytes});
        }
    }
    return sent;
}

TEST(Sender, PacesOnePacketAFrameThroughBothWraps) {
    const Track track = numbered_track(10);
    Sender sender(source_of(track), {rtp::Ssrc{7}, {65533}, {0xfffff000}}, start);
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
    Sender sender(source_of(track), {}, start);
    const auto sent = send_all(sender, Channel::rtcp);
    ASSERT_EQ(sent.size(), 2U + Sender::bye_count);
    EXPECT_EQ(rtcp::parse(sent[1].bytes).value_or(rtcp::Compound{}).sender_report,
              (rtcp::SenderReport{rtcp::to_ntp(std::chrono::system_clock::time_point(5s)), {5 * 48000}, 251, 502}));
    for (const Sent& report : sent) {
        EXPECT_EQ(rtcp::parse(report.bytes).value_or(rtcp::Compound{}).bye, report.time > start + 6s);
    }
}

TEST(Catalogue, GivesEachTrackItsOwnName) {
    Catalogue catalogue;
    EXPECT_EQ(catalogue.add("song", numbered_track(1)), "song");
    EXPECT_EQ(catalogue.add("song", numbered_track(2)), "song-2");
    EXPECT_EQ(catalogue.add("song-2", numbered_track(3)), "song-2-2");
    EXPECT_EQ(catalogue.add("..", numbered_track(4)), "track");
    EXPECT_EQ(catalogue.open("song-2")->info().facts.frames(), 2);
    EXPECT_NE(catalogue.open("song-2")->info().checksum, catalogue.open("song")->info().checksum);
    EXPECT_EQ(catalogue.open("other"), nullptr);
}

/// Writes a request to a session, and reads the answer back. Its status is 0 if there is none yet.
rtsp::Response exchange(ServerSession& session, const std::optional<rtsp::Request>& request, Instant now) {
    session.receive_bytes(request ? rtsp::write(*request) : "");
    std::string bytes;
    session.poll_answer(now, bytes);
    rtsp::Parser<rtsp::Response> parser;
    parser.feed(bytes);
    return parser.next().value_or(rtsp::Response{Status{0}});
}

class OneListener : public ::testing::Test {
protected:
    OneListener() { catalogue.add("my song", numbered_track(10)); }

    rtsp::Response ask(const std::string& method, rtsp::Fields fields = {}, const std::string& body = {}) {
        fields.emplace_back("CSeq", "9");
        return exchange(session, rtsp::Request{method, url, fields, body}, now);
    }

    rtsp::Response ask_in_session(const std::string& method, const std::string& body = {}) {
        return ask(method, {{"Session", "secret"}}, body);
    }

    /// With no field beside the transport, it is a stock player.
    rtsp::Response set_up(rtsp::Fields fields = {}) {
        fields.emplace_back("Transport", "RTP/AVP;destination=192.0.2.1;client_port=4000-4001");
        return ask("SETUP", fields);
    }

    rtp::Ssrc set_up_recovering(const std::string& ways) {
        const rtsp::Response response = set_up({{std::string(rtsp::recover_field), ways}});
        return rtsp::parse_transport(field(response, "Transport"))
            .value_or(rtsp::Transport())
            .ssrc.value_or(rtp::Ssrc());
    }

    /// The next datagram that is due. It is valid until the next call.
    std::optional<Datagram> poll(Instant time) {
        sent.clear();
        return session.poll_datagram(time, sent) ? std::optional(parse_datagram(sent)) : std::nullopt;
    }

    void receive(Channel channel, ByteView bytes, std::uint16_t port, Instant time) {
        session.receive(parse_datagram(bytes), channel, port, time);
    }

    /// The next RTP packet that is due. Its payload is valid until the next call.
    std::optional<rtp::Packet> next_packet() {
        while (const auto datagram = poll(now)) {
            if (const auto* packet = std::get_if<rtp::Packet>(&*datagram)) {
                return *packet;
            }
        }
        return std::nullopt;
    }

    /// Plays the first packet, and asks for it again.
    bool resends() {
        ask_in_session("PLAY");
        const rtp::Packet first = next_packet().value_or(rtp::Packet());
        Bytes request;
        rtcp::write({}, request);
        ByteWriter nack(request);
        for (const std::uint32_t word :
             {0x81cd0003U, 0U, static_cast<std::uint32_t>(first.ssrc), std::uint32_t{first.sequence.value} << 16U}) {
            nack.u32(word);
        }
        receive(Channel::rtcp, request, 4001, now);
        const bool resent = next_packet().has_value();
        ask_in_session("TEARDOWN");
        return resent;
    }

    static std::string field(const rtsp::Response& response, std::string_view name) {
        return std::string(rtsp::find(response.fields, name).value_or("(none)"));
    }

    Catalogue catalogue;
    Instant now = start;
    std::string url = "rtsp://host:8554/my%20song";
    Counters counters;
    Bytes sent;
    ServerSession session{catalogue, counters, {"secret", 1, "127.0.0.1", rtsp::PortPair{6000, 6001}}, now};
};

TEST_F(OneListener, DescribesItsTracksAndNoOthers) {
    const rtsp::Response response = ask("DESCRIBE");
    EXPECT_EQ(field(response, "CSeq"), "9");
    EXPECT_EQ(field(response, "Content-Base"), url + "/");
    sdp::Description expected = testing::description_of(numbered_track(10));
    expected.checksum = catalogue.open("my song")->info().checksum;
    EXPECT_EQ(sdp::parse(response.body), expected);
    for (const char* other : {"rtsp://host/", "rtsp://host/song", "rtsp://host/my%20song/video", "*"}) {
        url = other;
        EXPECT_EQ(ask("DESCRIBE").status, Status::not_found) << other;
        EXPECT_EQ(set_up().status, Status::not_found) << other;
    }
}

TEST_F(OneListener, AnnouncesTheFirstPacketAndSendsNothingBeforePlay) {
    const rtsp::Response setup = set_up();
    EXPECT_EQ(field(setup, "Session"), "secret;timeout=60");
    EXPECT_THAT(field(setup, "Transport"), ::testing::Not(::testing::HasSubstr("destination")));
    EXPECT_FALSE(poll(now));

    const rtsp::Response play = ask_in_session("PLAY");
    const rtp::Packet first = next_packet().value_or(rtp::Packet{});
    EXPECT_EQ(rtsp::parse_transport(field(setup, "Transport")),
              (rtsp::Transport{{4000, 4001}, {{6000, 6001}}, first.ssrc}));
    EXPECT_EQ(rtsp::parse_rtp_info(field(play, "RTP-Info")), (rtsp::RtpInfo{url, first.sequence, first.timestamp}));
    EXPECT_EQ(session.route().on(Channel::rtcp).port, 4001);
}

TEST_F(OneListener, RefusesWhatItCannotDoWithTheStatusThatPlayersExpect) {
    EXPECT_EQ(ask("PLAY").status, Status::session_not_found);
    EXPECT_EQ(ask_in_session("PLAY").status, Status::session_not_found);
    EXPECT_EQ(ask("SETUP", {{"Transport", "RTP/AVP;multicast"}}).status, Status::unsupported_transport);
    EXPECT_EQ(ask("RECORD").status, Status::not_implemented);
    EXPECT_EQ(ask("OPTIONS", {{"Require", "x"}}).status, Status::option_not_supported);
    EXPECT_EQ(exchange(session, rtsp::Request{"OPTIONS", "*"}, now).status, Status::bad_request);
    EXPECT_EQ(exchange(session, rtsp::Request{"OPTIONS", "*", {{"CSeq", "1"}}, "", "RTSP/2.0"}, now).status,
              Status::version_not_supported);
    set_up();
    EXPECT_EQ(ask("PLAY", {{"Session", "guess"}}).status, Status::session_not_found);
    EXPECT_EQ(ask("PLAY", {{"Session", "secret"}, {"Range", "npt=0.3-"}}).status, Status::invalid_range);
    EXPECT_EQ(ask_in_session("PLAY").status, Status::ok);
    EXPECT_EQ(set_up().status, Status::not_valid_in_this_state);
}

TEST_F(OneListener, GivesPartsByNumberAndCountsThemAtTeardown) {
    set_up_recovering("none");
    ask_in_session("PLAY");
    EXPECT_EQ(ask_in_session("GET_PARAMETER", rtsp::write_part_request(1)).body, std::string("\x0b\0\x0d", 3));
    EXPECT_EQ(ask_in_session("GET_PARAMETER", rtsp::write_part_request(2)).status, Status::not_found);
    EXPECT_EQ(ask_in_session("GET_PARAMETER", "volume").status, Status::parameter_not_understood);
    EXPECT_TRUE(poll(now));
    EXPECT_EQ(field(ask_in_session("TEARDOWN"), rtsp::sent_field), "audio=2;header=3;redundancy=0");
    EXPECT_FALSE(poll(now + 1s));
}

TEST_F(OneListener, ExpiresUnlessRequestsOrReportsKeepItAlive) {
    EXPECT_EQ(session.expiry(), now + 15s);
    set_up();
    now += 70s;
    ask_in_session("GET_PARAMETER");
    EXPECT_EQ(session.expiry(), now + 75s);

    Bytes report;
    rtcp::write({}, report);
    receive(Channel::rtcp, report, 4001, now + 10s);
    receive(Channel::rtcp, Bytes{1, 2, 3}, 4001, now + 20s);
    EXPECT_EQ(session.expiry(), now + 85s);
}

TEST_F(OneListener, RetransmitsOnlyForAListenerThatAskedInSetup) {
    set_up();
    EXPECT_FALSE(resends());
    set_up_recovering("fec");
    EXPECT_FALSE(resends());
    set_up_recovering("nack");
    EXPECT_TRUE(resends());
}

TEST_F(OneListener, SaysWhatItGrantsOnlyToAListenerThatReportsItsArrivals) {
    const auto granted = [this](const std::string& offer) {
        return field(set_up({{std::string(rtsp::recover_field), offer}}), rtsp::recover_field);
    };
    EXPECT_EQ(granted("nack;fec"), "(none)");
    EXPECT_EQ(granted("nack;ccfb;rates;reserve=100;later"), "nack;ccfb;reserve=100") << "it has no lower rates";
}

TEST_F(OneListener, StopsSendingWhenAListenerThatHasReportedFallsSilent) {
    catalogue.add("long", numbered_track(60 * frames_per_second));
    url = "rtsp://host/long";
    set_up_recovering("nack");
    ask_in_session("PLAY");
    Bytes report;
    rtcp::write({}, report);
    receive(Channel::rtcp, report, 4001, now + 1s);
    EXPECT_TRUE(poll(now + ServerSession::dead_path_time));
    EXPECT_FALSE(poll(now + 1s + ServerSession::dead_path_time));
    EXPECT_EQ(session.packet_deadline(), never);
}

TEST_F(OneListener, AStockPlayerPausesAndSeeksOnOneSourceWhoseClockRunsOn) {
    set_up();
    ask_in_session("PLAY");
    const rtp::Packet first = next_packet().value_or(rtp::Packet());
    ask_in_session("PAUSE");
    now += 1s;
    EXPECT_FALSE(next_packet());

    EXPECT_EQ(field(ask_in_session("PLAY"), "Range"), "npt=0.020000-0.200000");
    const rtp::Packet second = next_packet().value_or(rtp::Packet());
    EXPECT_THAT(second, ::testing::FieldsAre(true, 96, first.sequence + 1, first.timestamp + sample_rate, first.ssrc,
                                             ::testing::ElementsAre(1, 1)));

    const rtsp::Response seek = ask("PLAY", {{"Session", "secret"}, {"Range", "npt=0.15-"}});
    const rtp::Packet third = next_packet().value_or(rtp::Packet());
    EXPECT_EQ(field(seek, "Range"), "npt=0.140000-0.200000");
    EXPECT_EQ(rtsp::parse_rtp_info(field(seek, "RTP-Info")), (rtsp::RtpInfo{url, first.sequence + 2, third.timestamp}));
    EXPECT_THAT(third.payload, ::testing::ElementsAre(7, 7));
}

TEST_F(OneListener, BehindANatAStockPlayersFirstDatagramSetsItsPortAndNoLaterOne) {
    set_up();
    receive(Channel::rtp, testing::probe_bytes(rtp::Ssrc{1}), 7000, now);
    receive(Channel::rtp, Bytes(12), 7002, now);
    receive(Channel::rtp, Bytes(12), 7004, now);
    EXPECT_EQ(session.route().on(Channel::rtp).port, 7002);
    EXPECT_EQ(session.route().on(Channel::rtcp).port, 4001);
}

TEST_F(OneListener, AnotherListenerBehindTheSameAddressCannotTakeTheStream) {
    const rtp::Ssrc ssrc = set_up_recovering("nack");
    const auto neighbour_speaks = [&] {
        receive(Channel::rtp, testing::probe_bytes(rtp::Ssrc{1}), 7000, now);
        receive(Channel::rtp, Bytes(12), 7002, now);
    };
    neighbour_speaks();
    EXPECT_EQ(session.route().on(Channel::rtp).port, 4000);
    for (const std::uint16_t port : {8000, 9000}) {
        receive(Channel::rtp, testing::probe_bytes(ssrc), port, now);
        neighbour_speaks();
        EXPECT_EQ(session.route().on(Channel::rtp).port, port);
    }
}

TEST_F(OneListener, ASlowInterleavedListenerGetsEveryPacketInBatchesOfBoundedSize) {
    url = "rtsp://host/" + catalogue.add("long", numbered_track(5000));
    ask("SETUP", {{"Transport", "RTP/AVP/TCP;interleaved=6-7"}});
    ask_in_session("PLAY");
    now += 200s;
    EXPECT_FALSE(poll(now));
    rtsp::Parser<rtsp::Response> parser;
    int packets = 0;
    for (int turn = 0; turn < 10; ++turn) {
        std::string batch;
        while (session.poll_interleaved(now, batch)) {
        }
        EXPECT_LT(batch.size(), ServerSession::max_batch_bytes + 100);
        parser.feed(batch);
        parser.next([&](std::uint8_t channel, ByteView) { packets += channel == 6 ? 1 : 0; });
    }
    EXPECT_EQ(packets, 5000);
}

TEST_F(OneListener, NoPathLeadsToAnythingButTheListedStreams) {
    for (const char* path :
         {"../my%20song", "%2e%2e%2fetc%2fpasswd", "/etc/passwd", "my%20song/../x", "my%20song%00"}) {
        url = std::string("rtsp://host/") + path;
        EXPECT_EQ(ask("DESCRIBE").status, Status::not_found) << path;
    }
}

TEST_F(OneListener, WithATokenEachRequestNeedsItOrTheSessionThatItOpened) {
    ServerSession guarded(catalogue, counters, {"id", 1, "127.0.0.1", rtsp::PortPair{6000, 6001}, {}, "a/b c"}, now);
    const auto send = [&](const std::string& method, const std::string& end, rtsp::Fields fields = {}) {
        fields.insert(fields.end(), {{"CSeq", "1"}, {"Transport", "RTP/AVP;client_port=4000"}});
        return exchange(
            guarded,
            rtsp::Request{method, url + end, fields, method == "GET_PARAMETER" ? rtsp::write_part_request(1) : ""},
            now += 1s);
    };
    for (const char* wrong : {"", "x", "?token=", "?token=a", "?token=a/b%20cd", "?token=A/b%20c", "?xtoken=a/b%20c"}) {
        EXPECT_EQ(send("DESCRIBE", wrong).status, Status::unauthorized) << wrong;
        EXPECT_EQ(send("SETUP", wrong).status, Status::unauthorized) << wrong;
    }
    EXPECT_EQ(send("OPTIONS", "").status, Status::ok);
    EXPECT_EQ(guarded.expiry(), start + ServerSession::grace);

    const rtsp::Response described = send("DESCRIBE", "?x=1&token=a%2Fb%20c");
    EXPECT_EQ(field(described, "Content-Base"), url + "/");
    EXPECT_EQ(sdp::parse(described.body).value_or(sdp::Description()).control, "audio?token=a%2Fb%20c");
    EXPECT_EQ(send("SETUP", "/audio").status, Status::unauthorized);
    EXPECT_EQ(send("SETUP", "?token=a/b%20c/audio").status, Status::ok);
    EXPECT_EQ(field(send("OPTIONS", ""), "Session"), "(none)");
    EXPECT_EQ(send("PLAY", "", {{"Session", "id"}}).status, Status::ok);
    EXPECT_EQ(send("GET_PARAMETER", "").status, Status::unauthorized);
    EXPECT_EQ(send("GET_PARAMETER", "", {{"Session", "id"}}).body.size(), 3);
}

TEST_F(OneListener, RequestsWaitForATrackInAnalysisAndItsPacketsComeLateRatherThanNever) {
    auto growing = std::make_shared<GrowingTrack>();
    url = "rtsp://host/" + catalogue.offer("new", [&] { return std::shared_ptr<const StreamSource>(growing); });
    Track track = numbered_track(300);
    Track unfinished = track;
    unfinished.header.clear();
    EXPECT_EQ(ask("DESCRIBE").status, Status{0});
    EXPECT_TRUE(session.is_waiting());
    EXPECT_FALSE(session.wants_bytes());

    growing->follow(unfinished);
    growing->announce(track.facts);
    EXPECT_EQ(exchange(session, std::nullopt, now).status, Status::ok);
    set_up();
    ask("PLAY", {{"Session", "secret"}, {"Range", "npt=4.98-"}});
    EXPECT_EQ(ask_in_session("GET_PARAMETER", rtsp::write_part_request(1)).status, Status{0});
    EXPECT_EQ(ask_in_session("GET_PARAMETER").status, Status::ok) << "a part that waits holds nothing up";
    now += 1s;
    EXPECT_THAT(next_packet().value_or(rtp::Packet()).payload, ::testing::ElementsAre(249, 249));
    EXPECT_FALSE(next_packet());
    EXPECT_GT(session.packet_deadline(), now);

    growing->finish(track);
    EXPECT_EQ(exchange(session, std::nullopt, now).body.size(), 3);
    EXPECT_FALSE(session.is_waiting());
    EXPECT_THAT(next_packet().value_or(rtp::Packet()).payload, ::testing::ElementsAre(250, 250));
}

TEST_F(OneListener, PlayWaitsForFramesThatAreNotMadeYetHoweverLongThatTakes) {
    auto growing = std::make_shared<GrowingTrack>();
    url = "rtsp://host/" + catalogue.offer("new", [&] { return std::shared_ptr<const StreamSource>(growing); });
    const Track track = numbered_track(300);
    growing->announce(track.facts);
    set_up();
    EXPECT_EQ(ask("PLAY", {{"Session", "secret"}, {"Range", "npt=5.5-"}}).status, Status{0});
    EXPECT_EQ(exchange(session, std::nullopt, now + 30s).status, Status{0});
    growing->finish(track);
    EXPECT_EQ(exchange(session, std::nullopt, now + 30s).status, Status::ok);
}

TEST_F(OneListener, AnswersTheSameHoweverTheBytesAreCut) {
    const std::string requests = rtsp::write(rtsp::Request{"OPTIONS", "*", {{"CSeq", "1"}}}) +
                                 rtsp::write(rtsp::Request{"DESCRIBE", url, {{"CSeq", "2"}}});
    const auto answers = [&](std::size_t piece) {
        ServerSession fresh(catalogue, counters, {"id", 1, "127.0.0.1", rtsp::PortPair{6000, 6001}}, now);
        std::string out;
        for (std::size_t first = 0; first < requests.size(); first += piece) {
            fresh.receive_bytes(std::string_view(requests).substr(first, piece));
            while (fresh.poll_answer(now, out)) {
            }
        }
        return out;
    };
    EXPECT_THAT(answers(requests.size()), ::testing::HasSubstr("CSeq: 2"));
    for (const std::size_t piece : {1, 7, 50}) {
        EXPECT_EQ(answers(piece), answers(requests.size()));
    }
}

TEST_F(OneListener, ARequestThatTakesTooLongIsItsLast) {
    session.receive_bytes("OPTIONS * RT");
    EXPECT_EQ(exchange(session, std::nullopt, now).status, Status{0});
    EXPECT_EQ(session.request_deadline(), now + 10s);
    EXPECT_EQ(exchange(session, std::nullopt, now + 10s).status, Status::request_timeout);
    EXPECT_TRUE(session.is_closing());
    EXPECT_EQ(ask("OPTIONS").status, Status{0});
    EXPECT_EQ(counters.slow, 1);
}

TEST_F(OneListener, WhatIsNotRtspIsRefusedOnce) {
    session.receive_bytes("GET / HTTP/1.1\r\n\r\n");
    EXPECT_EQ(exchange(session, std::nullopt, now).status, Status::bad_request);
    EXPECT_EQ(ask("OPTIONS").status, Status{0});
    EXPECT_EQ(counters.garbled, 1);
}

TEST_F(OneListener, CountsEachReportedFrameOnceThoughReportsCrossOrComeFromAnEarlierConnection) {
    set_up();
    for (const std::uint32_t received : {100, 150, 140, 160}) {
        Bytes report;
        rtcp::write({.frames = rtcp::FrameCounts{received}}, report);
        receive(Channel::rtcp, report, 4001, now);
    }
    EXPECT_EQ(counters.frames, decltype(counters.frames){60});
}

TEST(LossMeter, IsNotMisledByReportsThatComeOnlyWithALossAndForgetsInSeconds) {
    LossMeter meter;
    rtcp::Reception report{.highest_sequence = 0xffffff00};
    for (int burst = 0; burst < 40; ++burst) {
        for (const auto& [packets, lost] : {std::pair(45, 0), std::pair(5, 5)}) {
            report.highest_sequence += packets;
            report.lost += lost;
            report.lost_in_256 = static_cast<std::uint8_t>(255 * lost / packets);
            meter.take(report);
        }
    }
    EXPECT_NEAR(meter.loss().value_or(1), 0.1, 0.01);
    report.highest_sequence += 10 * frames_per_second;
    meter.take(report);
    EXPECT_LT(meter.loss().value_or(1), 0.005);
}

TEST(Slots, ATurnComesWithinAFrameOnEitherSideOfThePhase) {
    EXPECT_EQ(next_turn(start, start), start);
    EXPECT_EQ(next_turn(start, start + 41ms), start + 60ms);
    EXPECT_EQ(next_turn(start, start - 25ms), start - 20ms);
}

TEST_F(OneListener, SaysByeAtOnceWhenTheServerStops) {
    set_up();
    ask_in_session("PLAY");
    session.stop(now);
    EXPECT_TRUE(poll(now) && rtcp::parse(sent).value_or(rtcp::Compound{}).bye);
    EXPECT_FALSE(poll(now + 1s));
}

}  // namespace
}  // namespace ghostnote
