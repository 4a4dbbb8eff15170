#include "server/plain/plain_session.hpp"

#include <gmock/gmock.h>

#include "common/base/scan.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/fields.hpp"
#include "common/files/opus_headers.hpp"
#include "server/plain/byte_range.hpp"
#include "server/plain/ogg_pager.hpp"
#include "server/session/catalogue.hpp"
#include "server/source/growing_track.hpp"
#include "tests/support/property.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

/// Polls a session as a driver would, and keeps the reply.
class HttpPlayer {
public:
    explicit HttpPlayer(PlainRequest request, Instant start = {}, bool has_room = true)
        : now(start), session(std::move(request), has_room, start) {}

    HttpPlayer& run(std::chrono::milliseconds time = 5s) {
        for (const Instant end = now + time; now < end && !session.has_ended(); now += frame_duration) {
            const std::size_t before = reply.size();
            session.poll(now, reply);
            largest_poll = std::max(largest_poll, reply.size() - before);
        }
        return *this;
    }

    [[nodiscard]] std::string head() const { return reply.substr(0, reply.find("\r\n\r\n") + 2); }
    [[nodiscard]] std::string body() const { return reply.substr(reply.find("\r\n\r\n") + 4); }

    Instant now;
    PlainSession session;
    std::string reply;
    std::size_t largest_poll = 0;
};

/// One logical stream, as RFC 3533 and RFC 7845 lay it out.
struct HeardLink {
    std::vector<Bytes> packets;
    SampleIndex last_granule = 0;
    bool has_ended = false;

    [[nodiscard]] int pre_skip() const { return read_opus_head(packets.at(0)).value().pre_skip; }
    [[nodiscard]] std::string title() const { return read_opus_tags(packets.at(1))["title"]; }

    /// What a new decoder makes of it.
    [[nodiscard]] std::vector<float> decode() const {
        Decoder decoder(1);
        std::vector<float> sound((packets.size() - 2) * frame_samples);
        for (std::size_t frame = 0; frame + 2 < packets.size(); ++frame) {
            EXPECT_TRUE(decoder.decode(packets[frame + 2], std::span(sound).subspan(frame * frame_samples)));
        }
        return {sound.begin() + pre_skip(), sound.begin() + last_granule};
    }
};

std::vector<HeardLink> links_in(const std::string& ogg) {
    std::vector<HeardLink> links;
    for (ByteReader reader(bytes_of(ogg)); !reader.rest().empty();) {
        EXPECT_EQ(text_of(reader.take(4)), "OggS");
        const unsigned flags = reader.u16();
        HeardLink& link = (flags & 2U) != 0 ? links.emplace_back() : links.at(links.size() - 1);
        link.has_ended = (flags & 4U) != 0;
        link.last_granule = static_cast<SampleIndex>(little_endian(reader.take(8)));
        reader.take(12);
        std::size_t size = 0;
        for (const std::uint8_t lacing : reader.take(reader.u8())) {
            size += lacing;
            if (lacing < 255) {
                const ByteView packet = reader.take(std::exchange(size, 0));
                link.packets.emplace_back(packet.begin(), packet.end());
            }
        }
    }
    return links;
}

Track mono_tone(SampleIndex samples) {
    return track_of({.interleaved = sine(samples, 440)}, {.plain = true});
}

/// Its packets are not Opus. They have every size that matters to a page's table of lengths.
Track track_of_odd_packets(FrameIndex frames) {
    constexpr std::array<std::size_t, 7> sizes{1, 254, 255, 256, 510, 3, max_packet_bytes};
    Track track{.facts = {.pre_skip = 312, .samples = frames * frame_samples - 500, .title = "Odd"}};
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        track.packets.push_back(Bytes(sizes[frame % sizes.size()], static_cast<std::uint8_t>(frame)));
    }
    return track;
}

/// A track's packets on the air from time 0, whose title changes every two seconds.
class TitledBroadcast final : public StreamSource {
public:
    TitledBroadcast(Track track, bool is_live_input)
        : track_(std::make_shared<Track>(std::move(track))),
          info_{.facts = track_->facts, .broadcast = Broadcast{.follows_input = is_live_input}} {}

    [[nodiscard]] State state() const override { return State::ready; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<Bytes> part(std::size_t) const override { return Bytes(); }

    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override {
        return frame < track_->packets.size() ? std::optional(PacketRange{track_, frame, frame + 1}) : std::nullopt;
    }

    [[nodiscard]] Cue cue_at(FrameIndex frame) const override {
        return {.title = fmt::format("Song {}", frame / (2 * frames_per_second))};
    }

private:
    std::shared_ptr<const Track> track_;
    StreamInfo info_;
};

TEST(ByteRanges, FollowTheStandard) {
    EXPECT_EQ(parse_byte_range("bytes=0-1", 100), ByteRange(0, 2));
    EXPECT_EQ(parse_byte_range("Bytes=10-", 100), ByteRange(10, 100));
    EXPECT_EQ(parse_byte_range("bytes=99-18446744073709551615", 100), ByteRange(99, 100));
    EXPECT_EQ(parse_byte_range("bytes=-30", 100), ByteRange(70, 100));
    EXPECT_EQ(parse_byte_range("bytes=-300", 100), ByteRange(0, 100));
    EXPECT_EQ(parse_byte_range("bytes=100-", 100), ByteRange(100, 100));
    EXPECT_EQ(parse_byte_range("bytes=-0", 100), ByteRange(100, 100));
    for (const char* ignored : {"", "bytes=", "bytes=-", "bytes=5", "bytes=5-4", "bytes=0-1,3-4", "frames=0-1",
                                "bytes=--1", "bytes=99999999999999999999-"}) {
        EXPECT_EQ(parse_byte_range(ignored, 100), std::nullopt) << ignored;
    }
}

TEST(PlainStream, ATrackDecodesToExactlyItsOwnSamples) {
    const ScratchFolder scratch;
    constexpr SampleIndex one_page = TrackPager::page_frames * frame_samples - 312;
    for (const SampleIndex samples : {SampleIndex{1}, one_page - 1, one_page, one_page + 1, SampleIndex{100'003}}) {
        const Track track = mono_tone(samples);
        HttpPlayer player({.source = source_of(track)});
        const std::string file = player.run().body();
        EXPECT_THAT(player.head(), HasSubstr(fmt::format("Content-Length: {}\r\n", file.size())));
        const HeardLink link = links_in(file).at(0);
        EXPECT_TRUE(link.has_ended);
        EXPECT_EQ(link.title(), "A title");
        EXPECT_EQ(link.decode(), plain_decode(track));
        EXPECT_EQ(read_audio(scratch.write("track.opus", file), {}).samples(), samples);
    }
}

TEST(PlainStream, AnyRangeIsThoseBytesOfTheWholeFile) {
    const Track track = track_of_odd_packets(TrackPager::page_frames * TrackPager::pages_in_a_step + 60);
    const auto source = source_of(track);
    HttpPlayer whole({.source = source});
    const std::string file = whole.run(60s).body();
    ASSERT_THAT(whole.head(), HasSubstr(fmt::format("Content-Length: {}\r\n", file.size())));
    EXPECT_LT(whole.largest_poll, 2 * PlainSession::batch_bytes);
    check_property([&] {
        const auto anywhere = [](std::size_t least, std::size_t end) {
            return rc::gen::resize(100, rc::gen::inRange(least, end));
        };
        const std::size_t first =
            *rc::gen::oneOf(anywhere(0, 200), anywhere(0, file.size()), anywhere(file.size() - 40'000, file.size()));
        const std::size_t count = *anywhere(1, 50'000);
        const std::string range = fmt::format("bytes={}-{}", first, first + count - 1);
        HttpPlayer player({.source = source, .fields = {{"Range", range}}});
        RC_ASSERT(player.run().reply.starts_with("HTTP/1.1 206"));
        RC_ASSERT(player.session.has_ended());
        const bool is_same = player.body() == file.substr(first, count);
        RC_ASSERT(is_same);
    });
}

TEST(PlainStream, AListenerIsShownWhereItWouldBePlayingAndNotWhereItHasBeenSent) {
    const Track track = track_of_odd_packets(500);
    HttpPlayer player({.source = source_of(track)}, Instant() + 1h);
    ASSERT_TRUE(player.run().session.has_ended());
    EXPECT_EQ(player.session.status(Instant() + 1h + 3s)->frame, 150);
    EXPECT_EQ(player.session.status(Instant() + 2h)->frame, 500);
}

TEST(PlainStream, HeadRangesBeyondTheEndAndAChangedFileGetTheRightReplies) {
    const Track track = track_of_odd_packets(30);
    const auto reply_to = [&](const rtsp::Fields& fields, bool is_head = false) {
        return HttpPlayer({.source = source_of(track), .fields = fields, .is_head = is_head}).run().reply;
    };
    const std::string head = reply_to({}, true);
    const std::size_t size = reply_to({}).size() - head.size();
    EXPECT_THAT(reply_to({}), StartsWith(head));
    EXPECT_TRUE(head.ends_with("\r\n\r\n"));
    EXPECT_THAT(reply_to({{"Range", fmt::format("bytes={}-", size)}}),
                ::testing::AllOf(StartsWith("HTTP/1.1 416"), HasSubstr(fmt::format("bytes */{}\r\n", size))));
    const std::size_t tag_at = head.find('"');
    const std::string tag = head.substr(tag_at, head.find('\r', tag_at) - tag_at);
    EXPECT_THAT(reply_to({{"Range", "bytes=0-1"}, {"If-Range", tag}}),
                HasSubstr(fmt::format("Content-Range: bytes 0-1/{}\r\n", size)));
    EXPECT_EQ(reply_to({{"Range", "bytes=0-1"}, {"If-Range", "\"other\""}}), reply_to({}));
}

TEST(PlainStream, ATrackInAnalysisComesAsItIsEncodedAndEndsAtItsTrueLength) {
    const Track track = mono_tone(6 * sample_rate + 7);
    Track unfinished = track;
    unfinished.header.clear();
    TrackFacts stated = track.facts;
    stated.samples = 10 * sample_rate;

    const auto growing = std::make_shared<GrowingTrack>();
    HttpPlayer player({.source = growing});
    HttpPlayer chunked({.source = growing, .takes_chunks = true});
    EXPECT_EQ(player.run().reply, "");
    growing->follow(unfinished);
    growing->announce(stated);
    EXPECT_THAT(player.run().head(), Not(HasSubstr("Content-Length")));
    EXPECT_EQ(links_in(player.body()).at(0).last_granule, 9 * sample_rate / 2);
    EXPECT_THAT(chunked.run().head(), HasSubstr("Transfer-Encoding: chunked"));

    growing->finish(track);
    EXPECT_TRUE(player.run().session.has_ended());
    EXPECT_EQ(links_in(player.body()).at(0).decode(), plain_decode(track));
    EXPECT_TRUE(chunked.run().reply.ends_with("\r\n0\r\n\r\n"));
}

TEST(PlainStream, AFullServerAndATrackThatDoesNotComeAreRefused) {
    const auto growing = std::make_shared<GrowingTrack>();
    EXPECT_THAT(HttpPlayer({.source = growing}, {}, false).run().reply, StartsWith("HTTP/1.1 503"));
    HttpPlayer waiting({.source = growing});
    EXPECT_EQ(waiting.run(PlainSession::wait_limit).reply, "");
    EXPECT_THAT(waiting.run().reply, StartsWith("HTTP/1.1 503"));
    EXPECT_EQ(waiting.session.status(waiting.now).has_value(), false);
    growing->abandon();
    EXPECT_THAT(HttpPlayer({.source = growing}).run().reply, StartsWith("HTTP/1.1 404"));
}

TEST(PlainStream, TheRadioBurstsAheadOfTheAirAndALiveInputFromItsPast) {
    for (const bool is_live_input : {false, true}) {
        const Track track = track_of_odd_packets(1000);
        HttpPlayer player({.source = std::make_shared<TitledBroadcast>(track, is_live_input),
                           .fields = {{"User-Agent", "Mozilla/5.0"}}},
                          Instant() + 10s);
        const FrameIndex first = is_live_input ? 300 : 500;
        const auto frames_after = [&](std::chrono::milliseconds time) {
            return links_in(player.run(time).body()).at(0).last_granule / frame_samples;
        };
        EXPECT_EQ(frames_after(80ms), BroadcastPager::pre_roll_frames + 200);
        EXPECT_EQ(frames_after(2s), BroadcastPager::pre_roll_frames + 300);
        const HeardLink link = links_in(player.body()).at(0);
        EXPECT_EQ(text_of(link.packets.at(2 + link.pre_skip() / frame_samples)), text_of(track.packets[first]));
    }
}

TEST(PlainStream, ChainedLinksHaveTheTitlesAndJoinWithoutAGapOrAClick) {
    for (const bool plain : {false, true}) {
        const Track track = track_of({.interleaved = sine(5 * sample_rate, 440)}, {.plain = plain});
        HttpPlayer player({.source = std::make_shared<TitledBroadcast>(track, false)});
        std::vector<float> sound;
        std::vector<std::string> titles;
        for (const HeardLink& link : links_in(player.run(2s).body())) {
            std::ranges::copy(link.decode(), std::back_inserter(sound));
            titles.push_back(link.title() + (link.has_ended ? " ends" : ""));
        }
        EXPECT_THAT(titles, ElementsAre("Song 0 ends", "Song 1 ends", "Song 2"));
        ASSERT_EQ(sound.size(), 5 * sample_rate - track.facts.pre_skip);
        const std::vector<float> unbroken = plain_decode(track);
        float worst = 0;
        for (std::size_t i = 0; i < sound.size(); ++i) {
            worst = std::max(worst, std::abs(sound[i] - unbroken[i]));
        }
        EXPECT_LT(worst, 0.002);
    }
}

TEST(PlainStream, IcyTitlesLieInOneUnbrokenStreamWhichIsAlsoWhatBrowsersAndVlcGet) {
    const auto radio = std::make_shared<TitledBroadcast>(track_of_odd_packets(300), false);
    HttpPlayer player({.source = radio, .fields = {{"icy-metadata", "1"}}});
    EXPECT_THAT(player.run().head(), HasSubstr("icy-metaint: 8192\r\n"));
    const std::string body = player.body();
    std::string ogg;
    std::vector<std::string> titles;
    for (std::size_t at = 0; at < body.size();) {
        ogg += body.substr(at, IcyWriter::interval);
        at += IcyWriter::interval;
        const std::size_t size = at < body.size() ? 16 * body[at] : 0;
        if (size > 0) {
            titles.emplace_back(body.substr(at + 1, size).c_str());
        }
        at += 1 + size;
    }
    EXPECT_THAT(titles, ElementsAre("StreamTitle='Song 0';", "StreamTitle='Song 1';", "StreamTitle='Song 2';"));
    EXPECT_EQ(links_in(ogg).size(), 1);
    for (const char* name : {"Mozilla/5.0 (X11; Linux x86_64) Firefox/153.0", "VLC/3.0.24 LibVLC/3.0.24"}) {
        EXPECT_TRUE(HttpPlayer({.source = radio, .fields = {{"User-Agent", name}}}).run().body() == ogg) << name;
    }
}

TEST(PlainStream, AnIcyTitleCannotEndItselfOrOutgrowItsLength) {
    const std::string interval(IcyWriter::interval, 'x');
    std::string out;
    IcyWriter writer;
    writer.write(interval, {.title = "a';StreamUrl='b\n", .credits = {.artist = "Me"}}, out);
    EXPECT_STREQ(out.c_str() + interval.size() + 1, R"(StreamTitle='Me - a',StreamUrl='b\x0a';)");
    out.clear();
    writer.write(interval, {.title = std::string(5000, 'y')}, out);
    EXPECT_EQ(out.size(), interval.size() + 1 + 1040);
    EXPECT_EQ(out[interval.size()], 1040 / 16);
}

TEST(PlainStream, AListenerThatFallsFarBehindSkipsAheadWithoutAGapInItsTime) {
    const Track track = track_of_odd_packets(2000);
    HttpPlayer player(
        {.source = std::make_shared<TitledBroadcast>(track, false), .fields = {{"User-Agent", "Mozilla/5.0"}}});
    player.run(80ms).now = Instant() + 30s;
    const HeardLink link = links_in(player.run(80ms).body()).at(0);
    EXPECT_EQ(text_of(link.packets.at(2 + 200)), text_of(track.packets[1500]));
    EXPECT_EQ(link.packets.size(), 2 + 400);
    EXPECT_EQ(link.last_granule, 400 * frame_samples);
}

}  // namespace
}  // namespace ghostnote::testing
