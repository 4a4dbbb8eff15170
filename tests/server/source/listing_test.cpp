#include "server/source/listing.hpp"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::EndsWith;
using ::testing::IsEmpty;
using namespace std::string_literals;

class TrackList : public ::testing::Test {
protected:
    void make(std::initializer_list<std::string> names) {
        for (const std::string& name : names) {
            std::filesystem::create_directories(std::filesystem::path(folder / name).parent_path());
            folder.write(name, "bytes");
        }
    }

    Listing list(const std::vector<std::string>& inputs) { return list_tracks(inputs, collect_into(warnings)); }

    std::vector<std::string> names(const std::vector<std::string>& inputs) {
        const Listing listing = list(inputs);
        std::vector<std::string> played;
        played.reserve(listing.order.size());
        for (const std::size_t index : listing.order) {
            played.push_back(listing.tracks[index].name);
        }
        return played;
    }

    ScratchFolder folder;
    std::vector<std::string> warnings;
};

TEST_F(TrackList, AFolderGivesItsAudioInTheOrderOfAnAlbum) {
    make({"10 ten.flac", "2 two.MP3", "B/b.wav", "a/a.ogg", "cover.jpg", "README", ".x.wav", ".git/y.wav", "all.m3u"});
    folder.write("no extension", "fLaC");
    ASSERT_EQ(::mkfifo((folder / "pipe.wav").c_str(), 0600), 0);
    std::filesystem::create_directory_symlink(folder.path(), folder / "a/circle");
    EXPECT_THAT(names({folder.path()}), ElementsAre("2 two", "10 ten", "a", "b", "no extension"));
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(TrackList, AFoldersNameHasNoExtension) {
    make({"Vol. 10/c.wav", "Vol. 2/b.wav", "vol. 1/a.wav"});
    EXPECT_THAT(names({folder.path()}), ElementsAre("a", "b", "c"));
}

TEST_F(TrackList, AListOrFolderThatIsListedTwiceIsPlayedTwice) {
    make({"jingles/j.wav", "a.wav", "b.wav"});
    folder.write("break.m3u", "b.wav\ngone.wav\nlist.m3u");
    EXPECT_THAT(names({folder.write("list.m3u", "break.m3u\njingles\na.wav\nbreak.m3u\njingles")}),
                ElementsAre("b", "j", "a", "b", "j"));
    EXPECT_THAT(warnings, ElementsAre(EndsWith("gone.wav: there is no such file")));
}

TEST_F(TrackList, AnEntryInAnOldCodePageFindsAFileThatIsNamedInIt) {
    make({"Caf\xe9.wav"});
    EXPECT_THAT(names({folder.write("list.m3u", "Caf\xe9.wav\r\n")}), ElementsAre("Caf\xe9"));
}

TEST_F(TrackList, AFileThatIsGoneFromThisMachineIsNotTakenForItsNamesake) {
    make({"01.wav", "album/02.wav"});
    EXPECT_THAT(names({folder.write("list.m3u", folder / "album/01.wav\nalbum/02.wav")}), ElementsAre("02"));
}

TEST_F(TrackList, TracksWithOneStemGetNamesOfTheirOwn) {
    make({"a/song.wav", "b/song.flac", "b/song.wav", "c/song-2.wav"});
    EXPECT_THAT(names({folder.path()}), ElementsAre("song", "song-3", "song-4", "song-2"));
}

TEST_F(TrackList, AFileThatIsListedTwiceIsOneTrackPlayedTwice) {
    make({"jingle.wav", "song.wav"});
    const Listing listing = list({folder.write("list.m3u", "jingle.wav\nsong.wav\n./jingle.wav\nlist.m3u\n")});
    EXPECT_EQ(listing.tracks.size(), 2);
    EXPECT_THAT(listing.order, ElementsAre(0, 1, 0));
}

TEST_F(TrackList, EntriesAreFoundHoweverAPlayerSpellsThem) {
    make({"Music/Café – €.wav", "lists/other.txt"});
    const std::string root = folder.path();
    for (const std::string& entry :
         {"../Music/Café – €.wav"s, "..\\Music\\Caf\xe9 \x96 \x80.wav"s, "\xef\xbb\xbf../Music/Café – €.wav\r\n"s,
          root + "/Music/Café – €.wav", "file://" + root + "/Music/Caf%C3%A9%20%E2%80%93%20%E2%82%AC.wav",
          "file://localhost" + root + "/Music/Café – €.wav", "../Music/Café%20–%20€.wav"s,
          "  \"..\\MUSIC\\café – €.WAV\"\t\r"s, "../Music"s}) {
        EXPECT_THAT(names({folder.write("lists/list.M3U", entry)}), ElementsAre("Café – €")) << entry;
    }
    for (const char* entry : {"C:\\Users\\me\\Music\\Café – €.wav", "file:///D:/Music/Café%20–%20€.wav",
                              "\\\\nas\\share\\Music\\Café – €.wav", "\\Users\\me\\Music\\Café – €.wav",
                              "file:///Users/nobody/Music/Café%20–%20€.wav"}) {
        EXPECT_THAT(names({folder.write("list.m3u8", entry)}), ElementsAre("Café – €")) << entry;
    }
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(TrackList, ATitleBelongsToTheNextEntryAlone) {
    make({"a.wav", "b.wav"});
    const Listing listing =
        list({folder.write("list.m3u", "#EXTM3U\r\n#EXTINF:12 x=\"1,2\",One, \x1b two\r\n\r\na.wav\r\nb.wav")});
    ASSERT_EQ(listing.tracks.size(), 2);
    EXPECT_EQ(listing.tracks[0].title, "One, \\x1b two");
    EXPECT_EQ(listing.tracks[1].title, "b");
}

TEST_F(TrackList, WhatIsSkippedIsReportedWithItsLine) {
    make({"a.wav"});
    const std::string path = folder.write("list.m3u", "gone.wav\rhttp://localhost/b.mp3\r/dev/zero\ra.wav");
    EXPECT_THAT(names({path, folder / "missing.wav"}), ElementsAre("a"));
    EXPECT_THAT(warnings, ElementsAre(EndsWith("line 1: gone.wav: there is no such file"),
                                      EndsWith("line 2: http://localhost/b.mp3: it is not a file on this machine"),
                                      "skipping /dev/zero: it is not an ordinary file",
                                      EndsWith("missing.wav: No such file or directory")));
}

TEST_F(TrackList, NoTrackAtAllIsOneErrorWithTheCause) {
    EXPECT_THAT(error_from([&] { list({folder.path()}); }), EndsWith(": there are no audio files in it"));
    EXPECT_THAT(error_from([&] { list({folder.write("a.m3u", "#EXTM3U\n")}); }), EndsWith("a.m3u: it lists no tracks"));
    EXPECT_THAT(error_from([&] { list({folder / "x.wav"}); }), EndsWith("x.wav: No such file or directory"));
    EXPECT_THAT(warnings, IsEmpty());
}

TEST(M3u, ReadsUtf16InEitherOrder) {
    for (const std::string& bytes : {"\xff\xfe\xe9\0.\0\r\0\n\0"s, "\xfe\xff\0\xe9\0."s, "\xe9\0.\0"s}) {
        const auto entries = parse_m3u(bytes);
        ASSERT_EQ(entries.size(), 1);
        EXPECT_EQ(entries[0].location, "é.");
    }
}

TEST(M3u, AnyBytesGiveEntriesOfOneLine) {
    check_property([](const std::string& bytes) {
        for (const M3uEntry& entry : parse_m3u(bytes)) {
            RC_ASSERT(!entry.location.empty() && entry.location.find_first_of("\r\n") == std::string::npos);
        }
    });
}

}  // namespace
}  // namespace ghostnote::testing
