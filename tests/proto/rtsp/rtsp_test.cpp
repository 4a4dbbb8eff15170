#include <gmock/gmock.h>

#include "proto/header/facts.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "proto/rtsp/url.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::rtsp {
namespace {

using ::testing::ElementsAre;

template <typename Message>
std::vector<Message> parse_in_pieces(std::string_view text, std::size_t piece = 1000) {
    Parser<Message> parser;
    std::vector<Message> messages;
    for (std::size_t start = 0; start < text.size(); start += piece) {
        parser.feed(text.substr(start, piece));
        while (auto message = parser.next()) {
            messages.push_back(std::move(*message));
        }
    }
    return messages;
}

TEST(RtspParser, FindsTheSameMessagesHoweverTheStreamIsCut) {
    testing::check_property([](const Bytes& body, std::uint8_t piece) {
        const std::vector<Response> sent{{Status::ok, {{"CSeq", "1"}}, std::string(body.begin(), body.end())},
                                         {Status::not_found, {{"CSeq", "2"}}},
                                         {Status::ok, {}, "\r\n\r\n"}};
        RC_ASSERT(parse_in_pieces<Response>(write(sent[0]) + write(sent[1]) + write(sent[2]), piece + 1) == sent);
    });
}

TEST(RtspParser, KeepsInterleavedPacketsInOrderWithTheMessagesHoweverTheStreamIsCut) {
    testing::check_property([](Bytes packet, std::uint8_t piece) {
        packet.resize(packet.size() * 7, '$');
        std::string text;
        write_interleaved(0, packet, text);
        text += write(Response{Status::ok, {}, "$body"}) + "\r\n";
        write_interleaved('\n', packet, text);

        Parser<Response> parser;
        std::vector<std::string> found;
        const auto on_packet = [&](std::uint8_t channel, ByteView bytes) {
            found.push_back(std::ranges::equal(bytes, packet) ? std::to_string(channel) : "damaged");
        };
        for (std::size_t start = 0; start < text.size(); start += piece + 1) {
            parser.feed(std::string_view(text).substr(start, piece + 1));
            while (const auto message = parser.next(on_packet)) {
                found.push_back(message->body);
            }
        }
        RC_ASSERT(found == (std::vector<std::string>{"0", "$body", "10"}));
    });
}

TEST(RtspParser, TakesBareLineFeedsFoldedValuesAndAnyCase) {
    const auto requests =
        parse_in_pieces<Request>("\r\nPLAY rtsp://a/b c RTSP/1.0\ncseq:7\nX: a\n\tb\ncontent-length: 2\n\nhi");
    ASSERT_THAT(requests, ElementsAre(Request{"PLAY", "rtsp://a/b c", {{"cseq", "7"}, {"X", "a b"}}, "hi"}));
    EXPECT_EQ(find(requests[0].fields, "CSeq"), "7");
}

template <typename Message>
bool is_refused_for_good(std::string_view text) {
    Parser<Message> parser;
    for (std::size_t start = 0; start < text.size(); start += 1000) {
        parser.feed(text.substr(start, 1000));
        parser.next();
    }
    parser.feed("\r\n\r\n");
    return !parser.error().empty() && !parser.next();
}

TEST(RtspParser, RefusesWhatIsNotRtspOrIsTooLarge) {
    const std::string start = "OPTIONS * RTSP/1.0\r\n";
    for (const std::string& text :
         {std::string("GET / HTTP/1.1\r\n"), std::string(max_head_bytes, 'a'), std::string(max_head_bytes + 1, '\n'),
          start + "no colon\r\n", start + "Content-Length: -1\r\n", start + "Content-Length: 131073\r\n",
          start + "Content-Length: 1\r\nContent-Length: 2\r\n"}) {
        EXPECT_TRUE(is_refused_for_good<Request>(text)) << text.substr(0, 60);
    }
    EXPECT_TRUE(is_refused_for_good<Response>("HTTP/1.1 200 OK\r\n"));
}

TEST(RtspWriter, AValueCannotAddALine) {
    EXPECT_EQ(write(Response{Status::ok, {{"A", "b\r\nC: d"}}}), "RTSP/1.0 200 OK\r\nA: b  C: d\r\n\r\n");
}

Url url(const std::string& host, std::uint16_t port, const std::string& path) {
    const Authority authority{host, port};
    return {authority, path};
}

TEST(Url, HasAHostAPortAndAPath) {
    EXPECT_EQ(parse_url("RTSP://example.org"), url("example.org", 554, ""));
    EXPECT_EQ(parse_url("rtsp://[::1]:8554/a%20b/c"), url("::1", 8554, "a%20b/c"));
    EXPECT_EQ(parse_url("rtsp://h:1/é #2"), url("h", 1, "%C3%A9%20%232"));
    EXPECT_EQ(write(url("::1", 8554, "a")), "rtsp://[::1]:8554/a");
    for (const char* text : {"", "song.flac", "http://h/a", "rtsp:///a", "rtsp://h:/a", "rtsp://h:65536/a",
                             "rtsp://[::1/a", "rtsp://a b/c", "rtsp://[::1]8/a"}) {
        EXPECT_FALSE(parse_url(text)) << text;
    }
}

TEST(Url, MayAskForTlsWhichHasItsOwnPort) {
    const Url secure{{"h", 322}, "a", true};
    EXPECT_EQ(parse_url("RTSPS://h/a"), secure);
    EXPECT_EQ(write(secure), "rtsps://h:322/a");
    EXPECT_NE(parse_url("rtsp://h:322/a"), secure);
    EXPECT_FALSE(parse_url("rtsps:///a"));
}

TEST(Transport, NamesSrtpByItsProfile) {
    const Transport transport{.client_ports = {4, 5}, .srtp = true};
    EXPECT_EQ(write(transport), "RTP/SAVP;unicast;client_port=4-5");
    EXPECT_EQ(parse_transport(write(transport)), transport);
    const char* offers = "RTP/AVP;client_port=2-3,rtp/savp/udp;client_port=4-5";
    EXPECT_FALSE(parse_transport(offers).value().srtp);
    EXPECT_EQ(parse_transport(offers, [](const Transport& offer) { return offer.srtp; }), transport);
    EXPECT_FALSE(parse_transport("RTP/SAVP/TCP;interleaved=0-1"));
}

TEST(Keys, NeedTheSuiteAndTwoDifferentKeysOfTheRightLength) {
    const std::string one = "AQ" + std::string(36, 'A') + "==";
    const std::string two = "Ag" + std::string(36, 'A') + "==";
    const std::string start = "suite=AEAD_AES_128_GCM;server=" + one;
    const srtp::Keys keys{.server = {1}, .client = {2}};
    EXPECT_EQ(write(keys), start + ";client=" + two);
    EXPECT_EQ(parse_keys(write(keys) + ";more=1"), keys);
    EXPECT_FALSE(parse_keys(start));
    EXPECT_FALSE(parse_keys(start + ";client=" + one));
    EXPECT_FALSE(parse_keys(start + ";client=AAAA" + two));
    EXPECT_FALSE(parse_keys(start + ";client=" + two.substr(4)));
    EXPECT_FALSE(parse_keys("suite=NULL;server=" + one + ";client=" + two));
}

TEST(Url, AnyNameSurvivesPercentCoding) {
    EXPECT_EQ(percent_encode("a b#%/é-1.x"), "a%20b%23%25%2F%C3%A9-1.x");
    EXPECT_EQ(percent_decode("100% %4g %2f%"), "100% %4g /%");
    testing::check_property([](const std::string& name) {
        RC_ASSERT(percent_decode(parse_url("rtsp://h/" + percent_encode(name)).value_or(Url()).path) == name);
    });
}

TEST(Transport, ASourceIsOneHostsAddressInDigits) {
    const auto source_of = [](const std::string& text) {
        return parse_transport("RTP/AVP;client_port=5000-5001;source=" + text)
            .value_or(Transport{.source = "?"})
            .source;
    };
    for (const char* host : {"192.0.2.11", "2001:db8::1", "::ffff:192.0.2.11"}) {
        EXPECT_EQ(source_of(host), host);
    }
    for (const char* other :
         {"music.example", "0.0.0.0", "::", "224.0.0.1", "::ffff:224.0.0.1", "ff02::1", "255.255.255.255", "192.0.2"}) {
        EXPECT_EQ(source_of(other), "") << other;
    }
}

TEST(Transport, TheFirstUnicastOfferIsTaken) {
    EXPECT_EQ(parse_transport("RTP/AVP/TCP;interleaved=256, RTP/AVP;multicast;client_port=2-3, "
                              "RTP/AVP;unicast;client_port=5000;mode=\"PLAY\""),
              (Transport{{5000, 5001}}));
    EXPECT_EQ(parse_transport("RTP/AVP/TCP;interleaved=4, RTP/AVP;client_port=2-3"),
              (Transport{.interleaved = {{4, 5}}}));
    EXPECT_EQ(parse_transport("RTP/AVP/TCP;unicast"), (Transport{.interleaved = {{0, 1}}}));
    for (const char* text : {"", "RTP/AVP;unicast", "RTP/SAVPF;client_port=2-3", "RTP/AVP;client_port=0-1",
                             "RTP/AVP;client_port=65535", "RTP/AVP;client_port=2-3;mode=record"}) {
        EXPECT_FALSE(parse_transport(text)) << text;
    }
}

TEST(Fields, ReadBackWhatTheyWrite) {
    const Transport transport{{2, 3}, PortPair{4, 5}, rtp::Ssrc{0xfedcba98}};
    const RtpInfo info{"rtsp://h/a", {65535}, {4294967295}, rtp::Ssrc{3}};
    const SessionField session{"abc", std::chrono::seconds(30)};
    EXPECT_EQ(parse_transport(write(transport)), transport);
    EXPECT_EQ(parse_rtp_info(write(info)), info);
    EXPECT_EQ(parse_session(write(session)), session);
    EXPECT_EQ(parse_sent_bytes(write(SentBytes{1, 2, 3})), (SentBytes{1, 2, 3}));
    EXPECT_EQ(parse_part_request(write_part_request(12)), 12U);
    const Transport inside{.ssrc = rtp::Ssrc{1}, .interleaved = {{2, 3}}};
    EXPECT_EQ(parse_transport(write(inside)), inside);
    for (const Recover recover : {Recover{}, {true, false}, {false, true}, {true, true}}) {
        EXPECT_EQ(parse_recover(write(recover) + ";later"), recover);
    }
}

TEST(Range, IsExactToTheSample) {
    testing::check_property([](std::uint32_t number) {
        const Range range{0, number % max_track_samples};
        RC_ASSERT(parse_range(write(range)) == range);
    });
    EXPECT_EQ(parse_range("npt=now-"), Range{std::nullopt});
    EXPECT_EQ(parse_range("npt=0:01:00.5-"), Range{60 * sample_rate + sample_rate / 2});
    for (const char* text : {"", "npt=5", "npt=5-4", "npt=1e300-", "npt=0-x", "npt=x-", "smpte=0:00:00-"}) {
        EXPECT_FALSE(parse_range(text)) << text;
    }
}

}  // namespace
}  // namespace ghostnote::rtsp
