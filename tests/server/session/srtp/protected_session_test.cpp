#include <set>

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "server/session/server_session.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using rtsp::Status;

constexpr std::string_view secure_offer = "RTP/SAVP;unicast;client_port=4000-4001";
constexpr std::string_view plain_offer = "RTP/AVP;unicast;client_port=4000-4001";

std::string field_in(const rtsp::Response& response, std::string_view name) {
    return std::string(rtsp::find(response.fields, name).value_or(""));
}

/// A session inside TLS, and a listener that the test plays the part of.
class ProtectedSession : public ::testing::Test {
protected:
    ProtectedSession() {
        constexpr FrameIndex frames = 100;
        Track track{.facts = {.samples = frames * frame_samples}};
        for (FrameIndex frame = 0; frame < frames; ++frame) {
            track.packets.push_back(Bytes(20, static_cast<std::uint8_t>(frame)));
        }
        catalogue.add("song", std::move(track));
    }

    ServerSession open(bool tls, const std::string& token = "") {
        return {catalogue, counters, {.id = "id", .server_ports = {{6000, 6001}}, .token = token, .tls = tls}, now};
    }

    rtsp::Response ask(ServerSession& asked, const std::string& method,
                       rtsp::Fields fields = {{"Session", "id"}}) const {
        fields.emplace_back("CSeq", "1");
        asked.receive_bytes(rtsp::write(rtsp::Request{method, "rtsps://host/song", fields}));
        std::string bytes;
        asked.poll_answer(now, bytes);
        rtsp::Parser<rtsp::Response> parser;
        parser.feed(bytes);
        return parser.next().value();
    }

    srtp::Keys set_up(rtsp::Fields fields = {{std::string(rtsp::recover_field), "nack"}}) {
        fields.emplace_back("Transport", secure_offer);
        const srtp::Keys keys = rtsp::parse_keys(field_in(ask(session, "SETUP", fields), rtsp::keys_field)).value();
        listener = srtp::Session(keys.client, keys.server);
        return keys;
    }

    /// The next RTP packet that is due. Its payload is valid until the next call.
    std::optional<rtp::Packet> next_packet() {
        for (sent.clear(); session.poll_datagram(now, sent); sent.clear()) {
            const Datagram datagram = parse_datagram(listener.unprotect(sent).value());
            if (const auto* packet = std::get_if<rtp::Packet>(&datagram)) {
                return *packet;
            }
        }
        return std::nullopt;
    }

    Bytes sealed(Bytes plain) {
        EXPECT_TRUE(listener.protect(plain));
        return plain;
    }

    Bytes next_probe() {
        rtp::Packet probe = rtp::probe(session.route().probe_ssrc);
        probe.sequence = probe.sequence + probes++;
        Bytes bytes;
        rtp::write(probe, bytes);
        return bytes;
    }

    static Bytes request_for(const rtp::Packet& packet) {
        Bytes bytes;
        rtcp::write({}, bytes);
        for (const std::uint32_t word :
             {0x81cd0003U, 0U, static_cast<std::uint32_t>(packet.ssrc), std::uint32_t{packet.sequence.value} << 16U}) {
            ByteWriter(bytes).u32(word);
        }
        return bytes;
    }

    static Bytes changed(Bytes bytes) {
        bytes[13] ^= 1U;
        return bytes;
    }

    void deliver(Bytes bytes, Channel channel, std::uint16_t port) {
        session.receive_protected(bytes, channel, port, now);
    }

    Catalogue catalogue;
    Counters counters;
    Instant now = Instant() + 1h;
    ServerSession session = open(true);
    srtp::Session listener{{}, {}};
    Bytes sent;
    int probes = 0;
};

TEST_F(ProtectedSession, UdpIsSrtpInsideTlsAndOnlyThere) {
    ServerSession plain = open(false);
    const auto offer = [&](ServerSession& to, std::string_view transports) {
        return ask(to, "SETUP", {{"Transport", std::string(transports)}});
    };
    EXPECT_EQ(offer(plain, secure_offer).status, Status::unsupported_transport);
    EXPECT_EQ(field_in(offer(plain, fmt::format("{},{}", secure_offer, plain_offer)), rtsp::keys_field), "");
    EXPECT_TRUE(plain.uses_udp() && !plain.uses_srtp());

    EXPECT_EQ(offer(session, plain_offer).status, Status::unsupported_transport);
    EXPECT_THAT(field_in(offer(session, secure_offer), "Transport"), ::testing::StartsWith("RTP/SAVP;"));
    EXPECT_EQ(field_in(offer(session, fmt::format("{},RTP/AVP/TCP", plain_offer)), rtsp::keys_field), "");
    EXPECT_TRUE(session.is_interleaved() && !session.uses_srtp());
}

TEST_F(ProtectedSession, EachSetupHasNewKeysThoughTheSeedIsTheSame) {
    std::set<srtp::MasterKey> keys;
    const auto add = [&keys](const srtp::Keys& pair) { keys.insert({pair.server, pair.client}); };
    add(set_up());
    add(set_up());
    ask(session, "TEARDOWN");
    add(set_up());
    ServerSession other = open(true);
    add(rtsp::parse_keys(field_in(ask(other, "SETUP", {{"Transport", std::string(secure_offer)}}), rtsp::keys_field))
            .value());
    EXPECT_EQ(keys.size(), 8);
}

TEST_F(ProtectedSession, OnlyAFreshAndAuthenticProbeMovesAPort) {
    set_up({});
    const Bytes held_back = sealed(next_probe());
    const Bytes probe = sealed(next_probe());
    session.receive(parse_datagram(next_probe()), Channel::rtp, 5000, now);
    deliver(next_probe(), Channel::rtp, 5000);
    deliver(changed(probe), Channel::rtp, 5000);
    EXPECT_EQ(session.route().on(Channel::rtp).port, 4000);
    deliver(probe, Channel::rtp, 4500);
    deliver(probe, Channel::rtp, 5000);
    deliver(probe, Channel::rtcp, 5000);
    deliver(held_back, Channel::rtp, 5000);
    EXPECT_EQ(session.route().on(Channel::rtp).port, 4500);
    EXPECT_EQ(session.route().on(Channel::rtcp).port, 4001);
    EXPECT_EQ(counters.rejected_datagrams, 5);
}

TEST_F(ProtectedSession, OnlyAFreshAndAuthenticReportBuysARepeatOrKeepsTheSessionAlive) {
    set_up();
    ask(session, "PLAY");
    const rtp::Packet first = next_packet().value();
    const Bytes request = sealed(request_for(first));
    const Instant expiry = session.expiry();
    now += 1ms;
    deliver(request_for(first), Channel::rtcp, 4001);
    deliver(changed(request), Channel::rtcp, 4001);
    deliver(request, Channel::rtcp, 5000);
    EXPECT_FALSE(next_packet());
    EXPECT_EQ(session.expiry(), expiry);

    deliver(request, Channel::rtcp, 4001);
    EXPECT_EQ(next_packet().value().ssrc, rtp::retransmission_ssrc(first.ssrc));
    now += 1s;
    deliver(request, Channel::rtcp, 4001);
    while (const auto packet = next_packet()) {
        EXPECT_EQ(packet->ssrc, first.ssrc);
    }
    EXPECT_EQ(session.expiry(), expiry + 1ms);
    EXPECT_EQ(counters.rejected_datagrams, 4);
}

TEST_F(ProtectedSession, EachOfManySeeksHasANewSsrcAndIsHeardAndRepeated) {
    set_up();
    std::set<rtp::Ssrc> ssrcs;
    for (int seek = 0; seek < 500; ++seek) {
        const rtsp::Response response = ask(session, "PLAY", {{"Session", "id"}, {"Range", "npt=1-"}});
        const rtp::Packet packet = next_packet().value();
        ASSERT_THAT(packet.payload, ::testing::Each(frames_per_second));
        ASSERT_EQ(rtsp::parse_rtp_info(field_in(response, "RTP-Info")).value().ssrc, packet.ssrc);
        deliver(sealed(request_for(packet)), Channel::rtcp, 4001);
        ssrcs.insert({packet.ssrc, next_packet().value().ssrc});
    }
    EXPECT_EQ(ssrcs.size(), 1000);
    EXPECT_EQ(counters.unsent_datagrams, 0);
}

TEST_F(ProtectedSession, ARefusalForTheTokenSaysHowToGiveIt) {
    ServerSession guarded = open(true, "secret");
    const rtsp::Response refusal = ask(guarded, "DESCRIBE", {{"Authorization", "Basic dTpzZWNyZQ=="}});
    EXPECT_EQ(refusal.status, Status::unauthorized);
    EXPECT_EQ(field_in(refusal, "WWW-Authenticate"), "Basic realm=\"Ghostnote\"");
    EXPECT_EQ(ask(guarded, "DESCRIBE", {{"Authorization", "Basic dTpzZWNyZXQ="}}).status, Status::ok);
}

}  // namespace
}  // namespace ghostnote
