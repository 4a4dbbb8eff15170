#include "server/source/early_encoder.hpp"

#include <sndfile.h>

#include "proto/header/header.hpp"
#include "server/source/track_store.hpp"
#include "tests/common/files/fixture.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;

constexpr FrameIndex run = GrowingTrack::run_frames;

/// A tone that rises from 200 Hz, so that it never repeats. From 10 s on, a shift of one sample leaves under 20 dB.
Audio sweep(double seconds, int rate = sample_rate) {
    Audio audio{.rate = rate};
    for (int i = 0; i < std::lround(seconds * rate); ++i) {
        const double time = static_cast<double>(i) / rate;
        audio.interleaved.push_back(
            static_cast<float>(0.5 * std::sin(2 * std::numbers::pi * (200 + 40 * time) * time)));
    }
    return audio;
}

/// The track's sound with a run in place of its own frames is as close to the track as Opus allows, in every frame.
void expect_stands_in(const std::optional<PacketRange>& early, const Track& track, FrameIndex begin) {
    const PacketRange range = early.value_or(PacketRange());
    ASSERT_EQ(range.begin, begin);
    ASSERT_EQ(range.end, std::min(begin + run, track.packets.size()));
    Track mixed{.facts = track.facts};
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        mixed.packets.push_back(range.holds(frame) ? range.packet(frame) : track.packets[frame]);
    }
    const std::vector<float> wanted = plain_decode(track);
    const std::vector<float> got = plain_decode(mixed);
    for (std::size_t at = 0; at + frame_samples <= wanted.size(); at += frame_samples) {
        ASSERT_GT(snr_db(std::span(wanted).subspan(at, frame_samples), std::span(got).subspan(at, frame_samples)), 25)
            << "frame " << at / frame_samples;
    }
}

class EarlyRuns : public FileTest {
protected:
    static Track analysed(const std::string& path, const AnalysisSettings& settings) {
        AudioReader reader(path, {});
        return analyse(reader, "", settings);
    }

    const AnalysisSettings plain{.plain = true};
};

TEST_F(EarlyRuns, StandInForTheAnalysisInAnyOrderAndAtAnyRate) {
    for (const auto& [rate, settings] : {std::pair(48'000, plain), {44'100, AnalysisSettings{.bitrate = 128'000}}}) {
        SCOPED_TRACE(rate);
        const std::string path = save("sweep.flac", sweep(16.3, rate));
        const Track track = analysed(path, settings);
        RunEncoder encoder(InputFile(path), settings);
        for (const FrameIndex begin : {2 * run, 3 * run, run}) {
            expect_stands_in(encoder.encode(begin), track, begin);
        }
        // The first run has the same past as the analysis, so only other settings could change its bytes.
        const PacketRange first = encoder.encode(0).value_or(PacketRange());
        ASSERT_EQ(first.end, run);
        EXPECT_TRUE(std::ranges::equal(first.packet(run - 1), track.packets[run - 1]));
    }
}

TEST_F(EarlyRuns, AnEncodingThatCannotSeekIsReadUpToThePlace) {
    const std::string path = folder / "gsm.wav";
    const Audio audio = sweep(11, 8000);
    SF_INFO info{.samplerate = audio.rate, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_GSM610};
    SNDFILE* file = sf_open(path.c_str(), SFM_WRITE, &info);
    sf_write_float(file, audio.interleaved.data(), std::ssize(audio.interleaved));
    sf_close(file);
    ASSERT_FALSE(AudioReader(path, {}).can_seek());

    const AnalysisSettings settings{.bitrate = 256'000, .plain = true};
    const Track track = analysed(path, settings);
    RunEncoder encoder(InputFile(path), settings);
    for (const FrameIndex begin : {2 * run, run}) {
        expect_stands_in(encoder.encode(begin), track, begin);
    }
    std::stop_source stop;
    stop.request_stop();
    EXPECT_FALSE(encoder.encode(4 * run, stop.get_token()));
}

TEST_F(EarlyRuns, AFileThatIsCutOffGivesNoFramesBeyondItsSoundAndStillGivesTheRest) {
    const std::string bytes = contents(save("sweep.flac", sweep(30)));
    const std::string path = folder.write("cut.flac", bytes.substr(0, bytes.size() * 2 / 5));
    const Track track = analysed(path, plain);
    RunEncoder encoder(InputFile(path), plain);
    EXPECT_EQ(encoder.encode(5 * run).value_or(PacketRange()).end, 5 * run);
    const FrameIndex last = (track.packets.size() - 1) / run * run;
    expect_stands_in(encoder.encode(last), track, last);
    EXPECT_EQ(encoder.sound_end(), track.facts.samples);
}

TEST_F(EarlyRuns, AListenerFarAheadIsServedWhileTheAnalysisStandsStillAndLeavesNoMarkOnIt) {
    const ListedTrack song{save("song.wav", sweep(22, 44'100)), "song", "song"};
    const auto load = [&](GrowingTrack& track, const Progress& progress) {
        const ScratchFolder cache;
        Loader({.plain = true}, {cache.path()}, {}).load(song, track, 0s, progress);
        return contents(cache / cache.names().at(0));
    };
    GrowingTrack track;
    std::optional<PacketRange> early;
    const auto give_up = std::chrono::steady_clock::now() + 60s;
    const std::string cached = load(track, [&](double) {
        while (track.state() == StreamSource::State::ready && !early && std::chrono::steady_clock::now() < give_up) {
            std::this_thread::sleep_for(1ms);
            early = track.packets_at(3 * run + 7);
        }
    });
    const PacketRange whole = track.packets_at(3 * run).value_or(PacketRange());
    ASSERT_EQ(whole.end - whole.begin, track.info().facts.frames());
    expect_stands_in(early, *whole.track, 3 * run);

    GrowingTrack undisturbed;
    EXPECT_TRUE(load(undisturbed, {}) == cached);
}

TEST_F(EarlyRuns, OnceAListenerFindsATrackShorterThanItSaidTheNextIsToldItsTrueLength) {
    // At this rate a small file holds more than the analysis could encode while the test lasts.
    const Audio hours{.rate = min_input_rate, .interleaved = white_noise(2 * 3600 * min_input_rate, 1)};
    const std::string bytes = contents(save("long.flac", hours));
    const std::string path = folder.write("cut.flac", bytes.substr(0, bytes.size() * 3 / 4));
    const SampleIndex samples = std::ssize(read(path, ReadRate::original).interleaved) * (sample_rate / min_input_rate);

    TrackStore store({{path, "cut", "cut"}}, {.plain = true}, {}, collect_into(warnings));
    const auto first = store.open(0);
    const FrameIndex beyond = samples / frame_samples + 1000;
    const auto give_up = std::chrono::steady_clock::now() + 60s;
    while (first->state() != StreamSource::State::ready || !first->packets_at(beyond)) {
        ASSERT_LT(std::chrono::steady_clock::now(), give_up);
        std::this_thread::sleep_for(1ms);
    }
    EXPECT_GT(first->info().facts.frames(), beyond);
    const auto next = store.open(0);
    EXPECT_EQ(next->info().facts.samples, samples);
    EXPECT_EQ(next->part(facts_part), write_facts(next->info().facts));
}

/// A track of a thousand runs, of which the analysis has made one.
class WantedRuns : public ::testing::Test {
protected:
    WantedRuns() {
        encode_runs(1);
        track.announce({.samples = 1000 * run * frame_samples});
    }

    void encode_runs(FrameIndex runs) {
        while (unfinished.packets.size() < runs * run) {
            unfinished.packets.push_back(Bytes{1});
        }
        track.follow(unfinished);
    }

    /// Whether the run's first frame is answered for.
    bool ask(FrameIndex number) { return track.packets_at(number * run).has_value(); }

    std::vector<FrameIndex> take(std::size_t count) {
        std::vector<FrameIndex> numbers(count);
        std::ranges::generate(numbers, [&] { return track.wait_for_wanted_run().value_or(-run) / run; });
        return numbers;
    }

    std::shared_ptr<const Track> supply(FrameIndex number, FrameIndex frames = run) {
        auto packets = std::make_shared<const Track>();
        const FrameIndex end = number * run + frames;
        track.add_early_run({packets, number * run, end, number * run},
                            frames < run ? std::optional(end * frame_samples) : std::nullopt);
        return packets;
    }

    Track unfinished;
    GrowingTrack track;
};

TEST_F(WantedRuns, ThoseThatListenersWaitForComeBeforeThoseAheadAndNoneComesTwice) {
    for (const FrameIndex number : {100, 50, 100, 101}) {
        EXPECT_FALSE(ask(number));
    }
    EXPECT_THAT(take(9), ElementsAre(100, 50, 101, 102, 103, 51, 52, 53, 104));
    EXPECT_FALSE(ask(100));
    supply(102);
    EXPECT_TRUE(ask(102));
    EXPECT_THAT(take(1), ElementsAre(105));
}

TEST_F(WantedRuns, NoneIsMadeThatTheAnalysisIsAboutToMakeOrThatIsBeyondTheEnd) {
    for (const FrameIndex number : {1, 2, 1000, 5, 999}) {
        EXPECT_FALSE(ask(number));
    }
    encode_runs(6);
    EXPECT_THAT(take(2), ElementsAre(999, 8));
}

TEST_F(WantedRuns, TheAnalysisReplacesAnEarlyRunAndFreesIt) {
    const std::weak_ptr<const Track> early = supply(3);
    EXPECT_EQ(track.packets_at(3 * run + 1).value_or(PacketRange()).track, early.lock());
    EXPECT_FALSE(early.expired());
    encode_runs(4);
    EXPECT_TRUE(early.expired());
    EXPECT_EQ(supply(2).use_count(), 1);
}

TEST_F(WantedRuns, OnlySoManyAreRememberedAndAListenerWhoAsksAgainIsHeard) {
    constexpr auto most = static_cast<FrameIndex>(GrowingTrack::max_wanted_runs);
    for (FrameIndex number = 10; number < 1000; number += 10) {
        ask(number);
    }
    const std::vector<FrameIndex> taken = take(2 * most);
    EXPECT_EQ(taken[most - 1], 10 * most);
    EXPECT_EQ(taken.back(), 993);
    ask(500);
    EXPECT_THAT(take(2), ElementsAre(500, 501));
}

TEST_F(WantedRuns, AShortRunEndsTheTrackWithoutWaitingForTheAnalysis) {
    supply(100, 7);
    EXPECT_TRUE(track.packets_at(100 * run + 6).value_or(PacketRange()).holds(100 * run + 6));
    EXPECT_EQ(track.packets_at(100 * run + 7).value_or(PacketRange{.end = 1}).end, 0);
    EXPECT_TRUE(ask(200));
    EXPECT_FALSE(ask(99));
    supply(200, 0);
    EXPECT_EQ(track.shortened_facts().value_or(TrackFacts()).frames(), 100 * run + 7);
}

TEST_F(WantedRuns, NoneIsHandedOutOnceAllIsEncoded) {
    ask(100);
    unfinished.header.emplace_back();
    track.follow(unfinished);
    EXPECT_FALSE(track.wait_for_wanted_run());
}

}  // namespace
}  // namespace ghostnote::testing
