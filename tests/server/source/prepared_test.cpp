#include "server/source/prepared.hpp"

#include "common/base/bytes.hpp"
#include "common/files/input_file.hpp"
#include "common/files/ogg.hpp"
#include "common/files/opus_headers.hpp"
#include "common/files/output_file.hpp"
#include "proto/header/header.hpp"
#include "tests/common/files/fixture.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/property.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

void expect_same(const Track& got, const Track& wanted) {
    EXPECT_EQ(got.facts, wanted.facts);
    EXPECT_EQ(got.header, wanted.header);
    EXPECT_EQ(got.damage, wanted.damage);
    EXPECT_EQ(write_protection(got.protection), write_protection(wanted.protection));
    ASSERT_EQ(got.packets.size(), wanted.packets.size());
    for (FrameIndex frame = 0; frame < got.packets.size(); ++frame) {
        ASSERT_TRUE(std::ranges::equal(got.packets[frame], wanted.packets[frame])) << frame;
    }
}

class Store : public FfmpegFileTest {
protected:
    /// Writes song.opus, and returns the track that is in it.
    Track prepare(const SendingFlags& flags = {}, const Audio& audio = compose(1.21, 1)) {
        PreparedTrack prepared = prepare_track(save("song.wav", audio), flags, {});
        store(prepared);
        return std::move(prepared.track);
    }

    void store(const PreparedTrack& prepared) {
        OutputFile file(song);
        write_prepared(prepared, file);
        file.commit();
    }

    Track load(const std::string& path, const SendingFlags& flags = {}) {
        return load_track(path, flags, collect_into(warnings));
    }

    std::string convert(std::vector<std::string> options) {
        options.insert(options.begin(), {"-i", song});
        options.push_back(folder / "converted.opus");
        ffmpeg(options);
        return options.back();
    }

    /// A copy of song.opus with other comments, and sound Ogg pages.
    std::string edit(const std::function<void(Comments&)>& change) {
        InputFile in(song);
        OggReader reader(in);
        OutputFile out(folder / "edited.opus");
        OggWriter writer(out, 1);
        while (const OggPage* page = reader.next()) {
            for (const ByteView& packet : page->packets) {
                Bytes copy(packet.begin(), packet.end());
                if (is_opus_tags(packet)) {
                    Comments comments = read_opus_tags(packet);
                    change(comments);
                    copy = write_opus_tags(
                        "", std::vector<std::pair<std::string, std::string>>(comments.rbegin(), comments.rend()));
                }
                using enum OggWriter::After;
                const bool more_on_page = &packet != &page->packets.back();
                writer.write(copy, page->granule, more_on_page ? more : page->last ? end_of_stream : end_of_page);
            }
        }
        out.commit();
        return folder / "edited.opus";
    }

    /// The file loads with a warning, analysed afresh: a prepared track would refuse this bit rate.
    Track expect_ordinary(const std::string& path, const std::string& cause) {
        warnings.clear();
        Track track = load(path, {.bitrate = 40'000, .plain = true});
        EXPECT_THAT(warnings, ::testing::Contains(AllOf(HasSubstr(path), HasSubstr(cause))));
        EXPECT_EQ(track.facts.bitrate, 40'000);
        return track;
    }

    const std::string song = folder / "song.opus";
};

TEST_F(Store, APreparedTrackLoadsAsItWasAnalysed) {
    for (const SendingFlags& flags : {SendingFlags{}, SendingFlags{.bitrate = 32'000, .plain = true}}) {
        const Track track = prepare(flags);
        expect_same(load(song), track);
    }
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Store, EveryLengthAroundAFrameOrAPageIsKept) {
    for (const std::size_t samples : {1, 647, 648, 649, 960, 47'688, 47'689}) {
        const Track track = prepare({.plain = true}, {.interleaved = white_noise(samples, 1)});
        expect_same(load(song), track);
        EXPECT_EQ(read(song).samples(), samples);
        EXPECT_EQ(ffmpeg({"-i", song, "-f", "u8", "-"}).size(), samples);
    }
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Store, ALongTrackWhoseCommentsFillManyPagesLoads) {
    const Track start = prepare();
    PreparedTrack hour{.track = {.facts = start.facts, .header = start.header}, .codebook_entries = 16};
    Track& track = hour.track;
    track.facts.samples = SampleIndex{3600} * sample_rate;
    track.header[facts_part] = write_facts(track.facts);
    track.header.resize(part_count(track.facts), start.header.back());
    for (FrameIndex frame = 0; frame < track.facts.frames(); ++frame) {
        track.packets.push_back(Bytes{0xfc, 0xff, 0xfe});  // Silence
        track.damage.push_back(static_cast<std::uint8_t>(frame));
    }
    store(hour);
    expect_same(load(song), track);
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Store, TheTitleIsTheTagOrElseTheStemAndIsSafeToShow) {
    const SendingFlags plain{.plain = true};
    EXPECT_EQ(load(save("My #1 söng.wav", tones(1)), plain).facts.title, "My #1 söng");
    EXPECT_EQ(load(encode(tones(1), "a.flac", {"-metadata", "title=Two\nlines"}), plain).facts.title, "Two\\x0alines");
    EXPECT_EQ(load(encode(tones(1), "a.flac", {"-metadata", "title=" + std::string(999, 'a')}), plain).facts.title,
              std::string(max_title_bytes, 'a'));
}

TEST_F(Store, OnlyFlagsThatDisagreeAreRefused) {
    prepare({.bitrate = 64'000, .codebook_entries = 32});
    const auto with = [&](const SendingFlags& flags) { return error_from([&] { load(song, flags); }); };
    EXPECT_EQ(with({.bitrate = 64'000, .codebook_entries = 32, .threads = 3}), "no error");
    EXPECT_THAT(with({.bitrate = 96'000}), HasSubstr(song + ": it was prepared with --bitrate 64, not 96"));
    EXPECT_THAT(with({.codebook_entries = 16}), HasSubstr("with --codebook 32, not 16"));
    EXPECT_THAT(with({.plain = true}), HasSubstr("without --plain"));
    prepare({.plain = true});
    EXPECT_EQ(with({.plain = true}), "no error");
    EXPECT_THAT(with({.codebook_entries = 16}), HasSubstr("with --plain"));
}

TEST_F(Store, RedundancyIsKeptWithTheLossThatItIsFor) {
    const Track track = prepare({.expected_loss = "burst:20:4"});
    ASSERT_FALSE(track.protection.empty());
    expect_same(load(song), track);
    expect_same(load(song, {.expected_loss = "burst:20.0:4"}), track);
    EXPECT_THAT(error_from([&] { load(song, {.expected_loss = "random:5"}); }),
                HasSubstr("with --expect-loss burst:20:4, not random:5"));
    expect_ordinary(edit([](Comments& fields) { fields.erase("ghostnote_protection"); }), "ordinary audio");
}

TEST_F(Store, ATrackOfVersion1LoadsWhole) {
    const Track track = load(stored_file("track-1.opus"), {.bitrate = 64'000, .expected_loss = "burst:20:3"});
    EXPECT_THAT(warnings, IsEmpty());
    EXPECT_EQ(track.facts.title, "Étude");
    EXPECT_EQ(track.facts.samples, 6 * sample_rate);
    Codebook codebook;
    EXPECT_EQ(read_codebook(track.header[codebook_part], codebook), PartStatus::ok);
    EXPECT_EQ(codebook.size(), 16U);
    for (const Bytes& part : std::span(track.header).subspan(first_section_part)) {
        Section section;
        EXPECT_EQ(read_section(part, section), PartStatus::ok);
    }
    EXPECT_EQ(track.damage.size(), 301U);
    EXPECT_GT(track.protection.copies.bytes(), 0U);
}

TEST_F(Store, ARetaggedTrackLoadsUnderItsNewTitle) {
    Track track = prepare();
    expect_same(load(edit([](Comments& fields) {
                    fields["metadata_block_picture"] = std::string(2'000'000, 'A');
                    fields["ghostnote_later"] = "a field of a later release";
                })),
                track);
    track.facts.title = "Renamed";
    track.header[facts_part] = write_facts(track.facts);
    expect_same(load(convert({"-c", "copy", "-metadata:s:0", "title=Renamed"})), track);
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Store, ArtistAndAlbumAreKeptAsTagsAndFollowATagger) {
    const Track bare = prepare();
    edit([](const Comments& fields) { EXPECT_FALSE(fields.contains("artist") || fields.contains("album")); });
    const std::string tagged = folder / "song.flac";
    ffmpeg({"-i", folder / "song.wav", "-metadata", "artist=Één", "-metadata", "album=Two", tagged});
    store(prepare_track(tagged, {}, {}));
    EXPECT_EQ(load(song).facts.credits, (Credits{"Één", "Two"}));
    EXPECT_EQ(load(song).header[facts_part], bare.header[facts_part]);
    const std::string retagged = edit([](Comments& fields) {
        fields["artist"] = "New\n line";
        fields.erase("album");
    });
    EXPECT_EQ(load(retagged).facts.credits, (Credits{"New\\x0a line", ""}));
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Store, AudioThatWasChangedUnderOurCommentsIsOrdinary) {
    const Track track = prepare();
    EXPECT_EQ(expect_ordinary(convert({"-af", "volume=0.5"}), "encoded again").facts.samples, track.facts.samples);
    EXPECT_LT(expect_ordinary(convert({"-c", "copy", "-t", "0.5"}), "cut").facts.seconds(), 0.53);
    EXPECT_LT(expect_ordinary(convert({"-c", "copy", "-ss", "0.5"}), "cut").facts.seconds(), 0.73);
    const std::string bytes = contents(song);
    const Track cut = expect_ordinary(folder.write("cut.opus", bytes.substr(0, bytes.size() - 10)), "cut off");
    EXPECT_EQ(cut.facts.samples, sample_rate - track.facts.pre_skip);
}

TEST_F(Store, AnyFieldThatIsMissingShortenedOrChangedIsNoticed) {
    prepare({}, tones(1, sample_rate, 0.1));
    for (const std::string field : {"codebook", "audio_crc", "header_crc", "part_0", "part_1", "part_2", "damage"}) {
        SCOPED_TRACE(field);
        const std::string name = "ghostnote_" + field;
        const std::string cause = "treating it as ordinary audio";
        expect_ordinary(edit([&](Comments& fields) { fields.erase(name); }), "is missing");
        expect_ordinary(edit([&](Comments& fields) { fields.at(name).resize(fields.at(name).size() / 2); }), cause);
        expect_ordinary(edit([&](Comments& fields) { fields.at(name)[0] = fields.at(name)[0] == '2' ? '3' : '2'; }),
                        cause);
    }
    expect_ordinary(edit([](Comments& fields) { fields.erase("ghostnote_version"); }), "is missing");
}

TEST_F(Store, ADamagedPageOfCommentsCostsNoAudio) {
    const Track track = prepare();
    std::string bytes = contents(song);
    bytes[bytes.find("GHOSTNOTE_PART_1") + 20] ^= 1;
    EXPECT_EQ(expect_ordinary(folder.write("hurt.opus", bytes), "damaged").facts.samples, track.facts.samples);
}

TEST_F(Store, ANewerFormatIsRefusedWithAdvice) {
    prepare({.plain = true});
    const std::string path = edit([](Comments& fields) { fields["ghostnote_version"] = "2"; });
    EXPECT_THAT(error_from([&] { load(path); }),
                HasSubstr(path + ": it was prepared by a newer Ghostnote, in format 2"));
}

TEST_F(Store, SomeoneElsesOpusIsAnalysedWithNoWarning) {
    EXPECT_EQ(load(encode(tones(2), "theirs.opus"), {.bitrate = 40'000}).facts.samples, tones(2).samples());
    EXPECT_THAT(warnings, IsEmpty());
}

}  // namespace
}  // namespace ghostnote::testing
