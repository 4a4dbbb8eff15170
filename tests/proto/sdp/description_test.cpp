#include "proto/sdp/description.hpp"

#include <gmock/gmock.h>

namespace ghostnote {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

TEST(Sdp, ReadsBackWhatItWritesAndCallsMonoOpusTwoChannels) {
    for (const int channels : {1, 2}) {
        const sdp::Description description{"Été", 97, channels, 1234567, "audio", 120, 5, 0xfedcba98};
        const std::string text = sdp::write(description, "::1");
        EXPECT_EQ(sdp::parse(text), description);
        EXPECT_THAT(text, HasSubstr("a=rtpmap:97 opus/48000/2\r\n"));
    }
}

TEST(Sdp, ArtistAndAlbumAreWrittenOnlyIfKnownAndCannotAddALine) {
    const auto through = [](const Credits& credits) {
        return sdp::parse(sdp::write({.credits = credits}, "::1")).value_or(sdp::Description()).credits;
    };
    EXPECT_EQ(through({"Één; a=b", "音"}), (Credits{"Één; a=b", "音"}));
    EXPECT_EQ(through({"a\nm=video", std::string(999, 'a')}),
              (Credits{"a\\x0am=video", std::string(max_title_bytes, 'a')}));
    const std::string text = sdp::write({.credits = {.album = "Two"}}, "::1");
    EXPECT_THAT(text, HasSubstr("\r\na=x-ghostnote-album:Two\r\n"));
    EXPECT_THAT(text, Not(HasSubstr("artist")));
}

TEST(Sdp, SaysWhereAStreamIsSent) {
    const auto destination = [](const std::string& media) {
        return sdp::parse_destination("v=0\nc=IN IP6 ::1\n" + media + "\na=rtpmap:97 opus/48000/2\n");
    };
    EXPECT_EQ(destination("m=audio 5004 RTP/AVP 97"), (sdp::Destination{"::1", 5004}));
    EXPECT_EQ(destination("m=audio 6/2 RTP/AVPF 97\nc=IN IP4 239.1.2.3/16"), (sdp::Destination{"239.1.2.3", 6}));
    for (const char* media : {"m=audio 0 RTP/AVP 97", "m=audio 5004 RTP/SAVP 97", "m=video 5004 RTP/AVP 97"}) {
        EXPECT_FALSE(destination(media)) << media;
    }
}

TEST(Sdp, ATitleCannotAddALine) {
    EXPECT_THAT(sdp::write({.title = "a\r\nm=video"}, "127.0.0.1"), Not(HasSubstr("\nm=video")));
}

TEST(Sdp, FindsTheOpusStreamAmongOthers) {
    const std::string others =
        "v=0\ns=x\nm=video 0 RTP/AVP 96\na=control:v\nm=audio 0 RTP/AVP 0\na=rtpmap:0 PCMU/8000\n";
    EXPECT_FALSE(sdp::parse(others));
    EXPECT_EQ(sdp::parse(others + "m=audio 0 RTP/AVP 111\na=rtpmap:111 OPUS/48000/2\na=control:a\n"
                                  "a=fmtp:111 minptime=10; sprop-stereo=1\na=x-ghostnote:2 parts=9\n"),
              (sdp::Description{.title = "x", .payload_type = 111, .channels = 2, .control = "a"}));
}

}  // namespace
}  // namespace ghostnote
