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
    EXPECT_EQ(destination("m=audio 6/2 RTP/AVPF 97\nc=IN IP4 239.1.2.3/16"), (sdp::Destination{"239.1.2.3", 6, 16}));
    for (const char* media : {"m=audio 0 RTP/AVP 97", "m=audio 5004 RTP/SAVP 97", "m=video 5004 RTP/AVP 97"}) {
        EXPECT_FALSE(destination(media)) << media;
    }
}

TEST(Sdp, SaysThatRepairDataIsInBandOnlyIfItIs) {
    const sdp::Description description{.title = "x", .live = true, .in_band = true};
    EXPECT_THAT(sdp::write(description, "::1"), HasSubstr("checksum=00000000;live=1;in-band=1\r\n"));
    EXPECT_EQ(sdp::parse(sdp::write(description, "::1")), description);
    EXPECT_THAT(sdp::write({}, "::1"), Not(HasSubstr("in-band")));
}

TEST(Sdp, AFileNamesItsDestinationWithATtlOnlyForAnIp4Group) {
    const std::vector<std::pair<sdp::Destination, std::string>> cases{{{"239.1.2.3", 5004, 16}, "IP4 239.1.2.3/16"},
                                                                      {{"224.0.1.9", 5004}, "IP4 224.0.1.9/1"},
                                                                      {{"192.0.2.1", 6}, "IP4 192.0.2.1"},
                                                                      {{"ff15::7", 5004}, "IP6 ff15::7"}};
    for (const auto& [destination, connection] : cases) {
        const std::string text = sdp::write({.control = "audio"}, "192.0.2.9", destination);
        EXPECT_THAT(text, HasSubstr("\r\nc=IN " + connection + "\r\n"));
        EXPECT_THAT(text, Not(HasSubstr("a=control")));
        EXPECT_EQ(sdp::parse_destination(text), destination);
    }
    EXPECT_THAT(sdp::write({}, "::1", sdp::Destination{"ff12::7%eth0", 6}), HasSubstr("c=IN IP6 ff12::7\r\n"));
}

TEST(Sdp, AStreamIsStereoUnlessItIsSaidToBeMono) {
    const auto channels = [](const std::string& encoding, const std::string& format) {
        const auto found = sdp::parse("m=audio 6 RTP/AVP 97\na=rtpmap:97 " + encoding + "\na=fmtp:97 " + format);
        return found ? found->channels : 0;
    };
    EXPECT_EQ(channels("opus/48000/2", "minptime=10"), 2);
    EXPECT_EQ(channels("opus/48000/2", "sprop-stereo=0"), 1);
    EXPECT_EQ(channels("opus/48000", ""), 2);
    EXPECT_EQ(channels("opus/48000/1", ""), 1);
    EXPECT_EQ(channels("opus/48000/1", "sprop-stereo=1"), 2);
    EXPECT_EQ(channels("opus/48000/6", ""), 0);
    EXPECT_EQ(channels("opus/480000", ""), 0);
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
