#include "proto/webrtc/offer.hpp"

#include <gmock/gmock.h>

#include "tests/support/errors.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

const std::string offered_fingerprint =
    "a=fingerprint:sha-256 "
    "01:02:03:04:05:06:07:08:09:0A:0B:0C:0D:0E:0F:10:11:12:13:14:15:16:17:18:19:1a:1B:1C:1D:1E:1F:FF\r\n";
const std::string offered_audio =
    "m=audio 9 UDP/TLS/RTP/SAVPF 0 109\r\na=mid:a\r\na=recvonly\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:109 "
    "OPUS/48000/2\r\n";
const std::string offered_video = "m=video 9 UDP/TLS/RTP/SAVPF 96 97\r\na=mid:v\r\na=rtpmap:96 VP8/90000\r\n";
const std::string offered_channel = "m=application 9 UDP/DTLS/SCTP webrtc-datachannel\r\na=mid:d\r\n";

std::string answer_to(const std::string& offer) {
    return webrtc::write_answer(webrtc::parse_offer(offer),
                                {"frag", "password", {0xab}, {{"192.0.2.1", 8080}, {"::1", 80}}, rtp::Ssrc{255}});
}

TEST(WebRtcOffer, FindsOpusAndTheFingerprintAtEitherLevel) {
    const std::vector<std::string> offers{
        "v=0\r\n" + offered_fingerprint + offered_video + offered_audio,
        "v=0\n" + offered_video + offered_audio + "a=fingerprint:sha-1 00\n" + offered_fingerprint,
        "v=0\r\n" + offered_video + offered_fingerprint + offered_audio};
    for (const std::string& text : offers) {
        const webrtc::Offer offer = webrtc::parse_offer(text);
        EXPECT_EQ(offer.audio, 1);
        EXPECT_EQ(offer.payload_type, 109);
        EXPECT_EQ(offer.fingerprint.front(), 1);
        EXPECT_EQ(offer.fingerprint.back(), 255);
    }
}

TEST(WebRtcOffer, IsAnsweredSectionBySection) {
    const std::string answer = answer_to("v=0\r\na=group:BUNDLE v a d\r\n" + offered_fingerprint + offered_video +
                                         offered_audio + offered_channel);
    const std::size_t audio = answer.find("m=audio 9 UDP/TLS/RTP/SAVPF 109\r\n");
    const std::size_t channel = answer.find("m=application 0 UDP/DTLS/SCTP webrtc-datachannel\r\n");
    ASSERT_LT(audio, channel);
    ASSERT_NE(channel, std::string::npos);
    EXPECT_THAT(answer.substr(0, audio), AllOf(HasSubstr("a=ice-lite\r\na=group:BUNDLE v a\r\nm=video 9 "),
                                               HasSubstr("a=inactive\r\na=rtpmap:96 VP8/90000\r\n")));
    EXPECT_THAT(answer.substr(audio, channel - audio),
                AllOf(HasSubstr("a=mid:a\r\na=ice-ufrag:frag\r\na=ice-pwd:password\r\na=fingerprint:sha-256 AB:00:"),
                      HasSubstr("a=candidate:1 1 udp 2130706431 192.0.2.1 8080 typ host\r\n"),
                      HasSubstr("a=candidate:2 1 udp 2130706175 ::1 80 typ host\r\n"), HasSubstr("a=setup:passive\r\n"),
                      HasSubstr("a=sendonly\r\na=rtpmap:109 opus/48000/2\r\n"), HasSubstr("a=ssrc:255 ")));
}

TEST(WebRtcOffer, WithoutABundleGetsOnlyTheAudio) {
    EXPECT_THAT(answer_to("v=0\r\n" + offered_fingerprint + offered_video + offered_audio),
                AllOf(HasSubstr("m=video 0 "), HasSubstr("m=audio 9 "), Not(HasSubstr("BUNDLE"))));
}

TEST(WebRtcOffer, IsRefusedWithItsCause) {
    const auto cause = [](const std::string& text) { return error_from([&] { webrtc::parse_offer(text); }); };
    const std::string head = "v=0\r\n" + offered_fingerprint;
    EXPECT_THAT(cause(""), HasSubstr("not an SDP offer to receive Opus"));
    EXPECT_THAT(cause(head + offered_video), HasSubstr("receive Opus"));
    EXPECT_THAT(cause(head + offered_audio + "a=sendonly\r\n"), HasSubstr("receive Opus"));
    EXPECT_THAT(cause(head + "m=audio 9 RTP/SAVPF 72\r\na=rtpmap:72 opus/48000/2\r\n"), HasSubstr("receive Opus"));
    EXPECT_THAT(cause("v=0\r\na=fingerprint:sha-256 01:02\r\n" + offered_audio), HasSubstr("no SHA-256 fingerprint"));
    EXPECT_THAT(cause(head + offered_audio + "a=setup:passive\r\n"), HasSubstr("begin the DTLS handshake"));
    EXPECT_THAT(cause(head + offered_audio + std::string(webrtc::max_offer_bytes, '\n')), HasSubstr("32768 bytes"));
    std::string many = head;
    for (std::size_t count = 0; count <= webrtc::max_media_sections; ++count) {
        many += offered_audio;
    }
    EXPECT_THAT(cause(many), HasSubstr("16 media sections"));
}

}  // namespace
}  // namespace ghostnote::testing
