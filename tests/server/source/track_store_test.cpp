#include "server/source/track_store.hpp"

#include <latch>

#include <gmock/gmock.h>
#include <sndfile.h>

#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/output_file.hpp"
#include "proto/header/header.hpp"
#include "server/live/playlist.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

std::vector<Bytes> packets_of(const StreamSource& source, FrameIndex frames) {
    std::vector<Bytes> packets;
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        const PacketRange range = source.packets_at(frame).value_or(PacketRange());
        const ByteView packet = range.holds(frame) ? range.packet(frame) : ByteView();
        packets.emplace_back(packet.begin(), packet.end());
    }
    return packets;
}

class Loading : public ::testing::Test {
protected:
    ListedTrack make(const std::string& name, double seconds, double hz = 440) {
        const std::string path = folder / (name + ".wav");
        write_audio(path, {.interleaved = sine(static_cast<std::size_t>(seconds * sample_rate), hz)});
        return {path, name, name};
    }

    /// Each time in a new loader, as after a restart.
    std::unique_ptr<GrowingTrack> load(const ListedTrack& listed) {
        Loader loader(flags, cache, collect_into(warnings));
        auto track = std::make_unique<GrowingTrack>();
        loader.load(listed, *track, 1h, {});
        analyses += loader.analyses();
        return track;
    }

    ScratchFolder folder;
    ScratchFolder stored;
    SendingFlags flags{.threads = 1};
    CacheSettings cache{stored.path()};
    std::vector<std::string> warnings;
    std::uint64_t analyses = 0;
};

TEST_F(Loading, TheCacheGoesByContentAndSettingsAndNotByName) {
    const auto first = load(make("one", 0.3));
    const auto renamed = load(make("two", 0.3));
    EXPECT_EQ(analyses, 1);
    EXPECT_EQ(renamed->info().facts.title, "two");
    EXPECT_EQ(renamed->info().checksum, first->info().checksum);
    EXPECT_EQ(packets_of(*renamed, 16), packets_of(*first, 16));
    EXPECT_EQ(renamed->part(first_section_part), first->part(first_section_part));

    EXPECT_NE(load(make("one", 0.3, 441))->info().checksum, first->info().checksum);
    for (const SendingFlags& other :
         {SendingFlags{.bitrate = 64000}, {.plain = true}, {.codebook_entries = 8}, {.expected_loss = "random:9"}}) {
        flags = other;
        load(make("one", 0.3));
    }
    EXPECT_EQ(analyses, 6);
    EXPECT_EQ(stored.names().size(), 6);
    EXPECT_THAT(warnings, IsEmpty());
}

TEST_F(Loading, ArtistAndAlbumAreToldWhileATrackIsAnalysedAndAfterAndFromTheCache) {
    const ListedTrack song{folder / "song.flac", "song", "song"};
    SF_INFO info{.samplerate = sample_rate, .channels = 1, .format = SF_FORMAT_FLAC | SF_FORMAT_PCM_16};
    SNDFILE* file = sf_open(song.path.c_str(), SFM_WRITE, &info);
    sf_set_string(file, SF_STR_ARTIST, "One");
    sf_set_string(file, SF_STR_ALBUM, "Two");
    sf_write_float(file, sine(4800, 440).data(), 4800);
    sf_close(file);
    const Credits credits{"One", "Two"};

    GrowingTrack growing;
    Loader(flags, {}, {}).load(song, growing, 0s, {});
    EXPECT_EQ(growing.info().facts.credits, credits);
    EXPECT_EQ(load(song)->info().facts.credits, credits);
    EXPECT_EQ(load(song)->cue_at(0).credits, credits);
    EXPECT_EQ(analyses, 1);

    const Listing listing{{song}, {0}};
    Playlist playlist(listing, {});
    std::vector<float> sound(1);
    playlist.read(sound);
    EXPECT_EQ(playlist.take_cue().value_or(Cue()).credits, credits);
}

TEST_F(Loading, ADamagedEntryIsMadeAgain) {
    const ListedTrack song = make("song", 0.3);
    const auto packets = packets_of(*load(song), 16);
    const std::string entry = stored.names().at(0);
    const std::string good = contents(stored / entry);
    const std::vector<std::string> damaged{"", good.substr(0, good.size() / 2), std::string(good).replace(300, 1, "\1"),
                                           std::string(good).replace(good.size() - 99, 4, "what")};
    for (const std::string& bytes : damaged) {
        stored.write(entry, bytes);
        EXPECT_EQ(packets_of(*load(song), 16), packets);
        EXPECT_TRUE(contents(stored / entry) == good);
    }
    EXPECT_THAT(warnings, ::testing::AllOf(::testing::SizeIs(4), ::testing::Each(HasSubstr("it is damaged"))));
}

TEST_F(Loading, ACacheThatCannotBeWrittenCostsOneWarning) {
    Loader loader(flags, {folder.write("file", "") + "/cache"}, collect_into(warnings));
    for (const double hz : {300, 400}) {
        GrowingTrack track;
        loader.load(make("song", 0.1, hz), track, 1h, {});
        EXPECT_EQ(track.state(), StreamSource::State::ready);
    }
    EXPECT_THAT(
        warnings,
        ElementsAre(HasSubstr("file/cache: cannot make the folder: Not a directory; serving without the cache")));
    EXPECT_FALSE(loader.is_worth_precaching());
}

TEST_F(Loading, AFullCacheDropsWhatWasUsedLongestAgoAndNothingThatIsNotItsOwn) {
    flags.plain = true;
    const std::vector songs{make("a", 0.5, 300), make("b", 0.5, 400), make("c", 0.5, 500)};
    load(songs[0]);
    cache.max_bytes = fs::file_size(stored / stored.names().at(0)) * 5 / 2;
    load(songs[1]);
    stored.write("mine.analysis", std::string(cache.max_bytes, 'x'));
    stored.write(".ghostnote-1-0.tmp", "half");
    for (const std::string& name : stored.names()) {
        fs::last_write_time(stored / name, fs::file_time_type::clock::now() - 2h);
    }
    for (const int song : {0, 2, 0}) {
        load(songs[song]);
    }
    EXPECT_EQ(analyses, 3);
    EXPECT_THAT(stored.names(), ElementsAre(::testing::_, ::testing::_, "mine.analysis"));
}

TEST_F(Loading, ACacheThatIsFullOfWhatOtherSettingsMadeIsStillWorthFilling) {
    flags.plain = true;
    load(make("song", 0.5));
    cache.max_bytes = fs::file_size(stored / stored.names().at(0));
    EXPECT_FALSE(Loader(flags, cache, {}).is_worth_precaching());
    flags.bitrate = 64000;
    EXPECT_TRUE(Loader(flags, cache, {}).is_worth_precaching());
}

TEST_F(Loading, ATrackCanBePlayedFromItsFirstPacketsOnAndTheyAreTheFinalOnes) {
    const ListedTrack song = make("song", 11);
    GrowingTrack track;
    std::vector<Bytes> early;
    std::vector<std::string> stages;
    Loader(flags, cache, {}).load(song, track, 0s, [&](double) {
        std::string stage = "preparing";
        if (track.state() == StreamSource::State::ready) {
            stage = fmt::format("{} {} {}", track.packets_at(550).has_value(), track.part(2).has_value(),
                                track.part(3).has_value());
            early = early.empty() ? packets_of(track, GrowingTrack::run_frames) : early;
        }
        if (stages.empty() || stages.back() != stage) {
            stages.push_back(stage);
        }
    });
    EXPECT_THAT(stages,
                ElementsAre("preparing", "false false false", "true false false", "true true false", "true true true"));
    EXPECT_EQ(early, packets_of(track, GrowingTrack::run_frames));
    EXPECT_TRUE(track.is_as_announced());
}

TEST_F(Loading, ATrackThatCannotBeWholeInTimeIsReadyWithItsFirstRun) {
    const ListedTrack song{folder / "long.wav", "long", "long"};
    write_audio(song.path, {.rate = min_input_rate, .interleaved = std::vector<float>(1000 * min_input_rate)});
    GrowingTrack track;
    FrameIndex frames = 0;
    const auto stop_after_a_run = [&](double) {
        frames += frames_per_second;
        if (frames == GrowingTrack::run_frames) {
            throw Error("enough");
        }
    };
    EXPECT_EQ(error_from([&] { Loader(flags, cache, {}).load(song, track, 3s, stop_after_a_run); }), "enough");
    EXPECT_EQ(track.state(), StreamSource::State::ready);
}

TEST_F(Loading, ATrackThatWaitsItsTurnForAHeaderCanBePlayedMeanwhile) {
    Loader loader(flags, cache, {}, 1);
    GrowingTrack first;
    GrowingTrack second;
    int waits = 0;
    const auto load_second = [&] {
        loader.load(make("second", 0.2, 500), second, 0s, [&](double) {
            if (++waits == 3) {
                throw Error("unwanted");
            }
        });
    };
    loader.load(make("first", 0.2), first, 0s, [&](double) {
        if (waits == 0) {
            EXPECT_EQ(error_from(load_second), "unwanted");
        }
    });
    EXPECT_EQ(second.state(), StreamSource::State::ready);
    EXPECT_TRUE(second.packets_at(10).value_or(PacketRange()).holds(10));
    EXPECT_FALSE(second.part(first_section_part));

    GrowingTrack third;
    loader.load(make("third", 0.2, 600), third, 0s, {});
    EXPECT_TRUE(third.part(first_section_part));
}

TEST(GrowingTrack, OneThatIsShorterThanItSaidEndsWhereItsSoundDoes) {
    GrowingTrack track;
    track.announce({.samples = 60 * sample_rate});
    EXPECT_FALSE(track.packets_at(100));
    EXPECT_EQ(track.part(first_cues_part), Bytes());
    track.finish(music_track(0.1));
    EXPECT_FALSE(track.is_as_announced());
    EXPECT_EQ(track.packets_at(100).value_or(PacketRange{.end = 1}).end, 0);
    EXPECT_EQ(track.part(5), Bytes());
}

TEST_F(Loading, ALongListIsServedAtOnceAndWhatCannotBeReadIsSkipped) {
    flags.plain = true;
    cache.folder.clear();
    std::vector<ListedTrack> tracks(10, make("song", 0.1));
    tracks[0] = tracks[5] = {folder.write("bad.wav", "not audio"), "bad", "bad"};
    std::vector<std::size_t> announced;
    std::latch all_announced(8);
    TrackStore store(tracks, flags, cache, collect_into(warnings));
    store.start([&](std::size_t index) {
        announced.push_back(index);
        all_announced.count_down();
    });
    all_announced.wait();
    EXPECT_THAT(announced, ElementsAre(1, 2, 3, 4, 6, 7, 8, 9));
    EXPECT_EQ(store.summary(0).analyses, 0);
    EXPECT_EQ(store.summary(0).unreadable, 2);

    const auto settled = [&](std::size_t index) {
        const auto source = store.open(index);
        while (source->state() == StreamSource::State::preparing) {
            std::this_thread::sleep_for(1ms);
        }
        return source->state();
    };
    EXPECT_EQ(settled(9), StreamSource::State::ready);
    EXPECT_EQ(store.open(9), store.open(9));
    EXPECT_EQ(settled(5), StreamSource::State::failed);
    make("bad", 0.1);
    EXPECT_EQ(settled(5), StreamSource::State::ready);
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("bad.wav: it is not audio"), HasSubstr("bad.wav: it is not audio")));
}

TEST_F(Loading, AListWithNothingToPlayIsOneError) {
    const std::string prepared = folder / "song.opus";
    OutputFile file(prepared);
    write_prepared({music_track(0.1)}, file);
    file.commit();
    flags.bitrate = 64000;
    const auto start = [&] { TrackStore({{prepared, "song"}}, flags, cache, collect_into(warnings)); };
    EXPECT_THAT(error_from(start), HasSubstr("song.opus: it was prepared with --bitrate 96"));
    EXPECT_THAT(warnings, IsEmpty());
}

}  // namespace
}  // namespace ghostnote::testing
