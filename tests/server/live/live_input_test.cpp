#include <future>
#include <numeric>

#include <gmock/gmock.h>

#include "common/files/audio_writer.hpp"
#include "server/live/broadcaster.hpp"
#include "server/live/input_scheduler.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/runs.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

/// A source, a server and perhaps a listener, in virtual time.
class LiveOnAir : public ::testing::Test {
protected:
    static inline const AnalysisSettings cheap{.bitrate = 16'000, .plain = true};

    void start(std::chrono::milliseconds look_ahead, const AnalysisSettings& settings = cheap,
               std::unique_ptr<PlaylistReader> fallback = nullptr) {
        scheduler.emplace(BroadcastSettings{.sending = settings, .channels = 1, .look_ahead = look_ahead}, queue,
                          std::move(fallback));
        while (scheduler->warm_up()) {
        }
        scheduler->go_on_air(now, {});
    }

    void tune_in(const ReceiverSettings& receiver = {.buffer = 200ms}, LossPattern loss = {}) {
        listener.emplace(scheduler->encoder().stream(), ClientSettings{receiver},
                         NetworkSettings{.round_trip = {}, .loss = std::move(loss)}, AudioOutput{append_to(heard)},
                         now);
    }

    /// The source writes a chunk of `music` as soon as it is due and the queue has room for it.
    void run_for(Instant::duration time) {
        for (const Instant end = now + time; now < end; now += 1ms) {
            next_chunk = is_on || catches_up ? next_chunk : now;
            while (is_on && next_chunk <= now && queue.held_samples() + chunk <= InputQueue::capacity_samples) {
                queue.write(std::span(music).subspan(written % (std::ssize(music) - chunk), chunk));
                written += chunk;
                next_chunk += std::chrono::round<Instant::duration>(Seconds(1.0 * chunk / sample_rate / speed));
            }
            next_turn = now >= next_turn && is_running ? scheduler->advance(now) : next_turn;
            while (describes && scheduler->encoder().describer().work()) {
            }
            if (listener) {
                listener->run_until(now + 1ms);
            }
        }
    }

    [[nodiscard]] FrameIndex sealed() { return scheduler->encoder().sealed(); }
    /// From the source to a listener with a buffer of 200 ms, by a step in sound that has been silent.
    Instant::duration time_a_click() {
        music.assign(music.size(), 0.5F);
        const Instant clicked = next_chunk;
        while (last_heard_db() < -40 && now < clicked + 10s) {
            run_for(1ms);
        }
        return now - clicked;
    }

    [[nodiscard]] double last_heard_db() const { return level_db(std::span(heard).last(sample_rate / 10)); }

    std::vector<float> music = std::vector<float>(sample_rate);
    int chunk = frame_samples;
    double speed = 1;
    bool is_on = true;
    bool catches_up = false;  ///< When it is on again, it writes all that it should have meanwhile.
    bool is_running = true;   ///< Whether the server gets the processor.
    bool describes = true;

    Instant now;
    Instant next_chunk;
    Instant next_turn;
    SampleIndex written = 0;
    InputQueue queue{1};
    std::optional<InputScheduler> scheduler;
    std::optional<Simulation> listener;
    std::vector<float> heard;
};

class LiveClick : public LiveOnAir, public ::testing::WithParamInterface<std::pair<int, int>> {};

TEST_P(LiveClick, IsHeardAfterTheLookAheadAndTheBufferAndLittleMore) {
    const std::chrono::milliseconds look_ahead(GetParam().first);
    chunk = GetParam().second;
    queue.write(std::span(music).first(8 * frame_samples));  // While the server was starting.
    start(look_ahead);
    run_for(13ms);
    tune_in();
    run_for(1s);
    const Instant::duration delay = time_a_click();
    EXPECT_GE(delay, look_ahead + 180ms);
    EXPECT_LE(delay, look_ahead + 260ms);
    EXPECT_EQ(listener->client().stats().lost_frames(), 0);
}

INSTANTIATE_TEST_SUITE_P(LookAheadAndChunk, LiveClick,
                         ::testing::Values(std::pair(0, 960), std::pair(0, 441), std::pair(100, 64),
                                           std::pair(500, 1024)));

TEST_P(LiveClick, IsNoLaterAfterStallsOfTheSourceOrTheServer) {
    const std::chrono::milliseconds look_ahead(GetParam().first);
    chunk = GetParam().second;
    catches_up = true;
    start(look_ahead);
    for (const auto& [flag, time] :
         {std::pair(&is_on, 3000ms), {&is_on, 700ms}, {&is_running, 2000ms}, {&is_running, 600ms}}) {
        run_for(3s);
        *flag = false;
        run_for(time);
        *flag = true;
    }
    run_for(1s);
    tune_in();
    run_for(1s);
    EXPECT_LE(time_a_click(), look_ahead + 280ms);
    EXPECT_GE(scheduler->health(now).stalls, 3);
}

class LiveDrift : public LiveOnAir, public ::testing::WithParamInterface<int> {};

TEST_P(LiveDrift, IsFollowedWithNoChangeInDelayAndNoSilence) {
    speed = 1 + GetParam() * 1e-6;
    chunk = 4096;
    start(100ms);
    for (int minute = 0; minute < 6; ++minute) {
        run_for(1min);
        const FrameIndex silent_at_first = 5;
        const FrameIndex delay = written / frame_samples + silent_at_first - sealed();
        EXPECT_THAT(delay, ::testing::AllOf(::testing::Ge(3), ::testing::Le(10))) << minute;
        EXPECT_NEAR(static_cast<double>(written), 60.0 * (minute + 1) * sample_rate * speed, chunk + 1);
    }
}

INSTANTIATE_TEST_SUITE_P(PartsPerMillion, LiveDrift, ::testing::Values(-500, 500));

TEST_F(LiveOnAir, ASourceThatIsFasterThanRealTimeIsPaced) {
    speed = 1000;
    start(500ms);
    run_for(20s);
    EXPECT_NEAR(sealed(), 1000, 2);
    EXPECT_LE(written, (sealed() + 25) * frame_samples + InputQueue::capacity_samples);
}

TEST_F(LiveOnAir, ASourceThatIsPacedOrHasOnlyPausedLosesNothingByAStall) {
    for (const auto& [its_speed, its_chunk] : {std::pair(1000.0, 960), {1.0, 960}, {1.0, 8000}}) {
        speed = its_speed;
        chunk = its_chunk;
        music = sine(sample_rate + chunk, 400);
        written = 0;
        next_turn = next_chunk = now;
        start(500ms);
        run_for(4s);
        is_on = false;
        run_for(3s);
        is_on = true;
        run_for(3s);
        is_on = false;
        queue.end_of_source();
        run_for(2s);
        Decoder decoder(1);
        std::vector<float> frame(frame_samples);
        FrameIndex loud = 0;
        for (FrameIndex index = 0; index < sealed(); ++index) {
            const PacketRange range = scheduler->encoder().stream()->packets_at(index).value_or(PacketRange());
            loud += decoder.decode(range.packet(index), frame) && level_db(frame) > -15 ? 1 : 0;
        }
        EXPECT_NEAR(loud, static_cast<double>(written) / frame_samples, 2.5) << speed << ", " << chunk;
    }
}

TEST_F(LiveOnAir, TheLookAheadThatAPauseTookIsMadeUpInTheNextQuietMoment) {
    const auto held = [&] { return scheduler->encoder().encoded() - sealed(); };
    music = sine(sample_rate + frame_samples, 400);
    start(500ms);
    run_for(1s);
    is_on = false;
    run_for(300ms);
    is_on = true;
    run_for(3s);
    EXPECT_NEAR(held(), 10, 1);
    std::ranges::fill(music, 0.0F);
    run_for(400ms);
    EXPECT_GE(held(), 23);
    EXPECT_EQ(scheduler->health(now).stalls, 0);
}

TEST_F(LiveOnAir, ASourceThatIsTooSlowDoesNotSlowTheStreamAndTheOperatorIsTold) {
    speed = 44.1 / 48;
    music = sine(sample_rate + frame_samples, 400);
    start(100ms);
    std::vector<std::string> lines;
    HealthLog log(collect_into(lines));
    for (int turn = 0; turn < 400; ++turn) {
        run_for(100ms);
        log.update(scheduler->health(now), now);
    }
    EXPECT_NEAR(sealed(), 2000, 12);
    EXPECT_THAT(lines,
                ElementsAre(HasSubstr("has stalled"), HasSubstr("is back"), HasSubstr("check its rate and --format")));
}

TEST_F(LiveOnAir, ASourceThatStallsGivesSilenceAndIsPickedUpAgainWithNoListenerDropped) {
    music = sine(sample_rate + frame_samples, 400);
    start(100ms);
    tune_in();
    for (const bool says_goodbye : {false, true}) {
        is_on = true;
        run_for(1s);
        EXPECT_GT(last_heard_db(), -12);
        EXPECT_EQ(scheduler->health(now).has_input, true);
        is_on = false;
        if (says_goodbye) {
            queue.end_of_source();
        }
        run_for(8s);
        EXPECT_LT(last_heard_db(), -80);
        EXPECT_EQ(scheduler->health(now).has_input, false);
    }
    EXPECT_EQ(listener->client().stats().lost_frames(), 0);
    EXPECT_NEAR(static_cast<double>(heard.size()) / sample_rate, 17.7, 0.1);
    EXPECT_FALSE(scheduler->health(now).is_late);
    EXPECT_TRUE(scheduler->health(now + 1s).is_late);
}

TEST_F(LiveOnAir, WhileTheSourceIsAwayThePlaylistGoesOnAndListenersKnowWhichIsWhich) {
    const ScratchFolder folder;
    write_audio(folder / "filler.wav", {.interleaved = sine(30 * sample_rate, 440, 0.05F)});
    music = sine(sample_rate + frame_samples, 400);
    is_on = false;
    start(100ms, {.bitrate = 32'000},
          std::make_unique<PlaylistReader>(
              std::make_unique<Playlist>(list_tracks({{folder / "filler.wav"}}, {}), Warn(), 1),
              PlaylistReader::Reading::on_demand));
    describes = false;
    tune_in();
    std::vector<std::pair<std::string, long>> moments;
    const auto note_after = [&](Instant::duration time) {
        run_for(time);
        moments.emplace_back(listener->client().cue()->title, std::lround(std::max(last_heard_db(), -90.0) / 10));
    };
    note_after(1s);
    is_on = true;
    note_after(1s);
    queue.set_title("A song", {});
    note_after(500ms);
    is_on = false;
    note_after(1s);
    note_after(2s);
    using Moment = std::pair<std::string, long>;
    EXPECT_THAT(moments, ElementsAre(Moment("filler", -3), Moment("Live", -1), Moment("A song", -1),
                                     Moment("A song", -9), Moment("filler", -3)));
}

TEST_F(LiveOnAir, ALateJoinerGetsTheCodebookAndTheTextureModelInTheHeaderAndKeepsNoReserve) {
    const Audio piece = compose(8, 1);
    music.resize(piece.samples());
    mix_to_mono(piece.interleaved, piece.channels, music);
    start(500ms, {});
    run_for(4s);
    Codebook codebook;
    std::optional<CompactTexture> texture;
    read_codebook(scheduler->encoder().stream()->part(codebook_part).value_or(Bytes()), codebook, &texture);
    EXPECT_GE(codebook.size(), 2);
    EXPECT_TRUE(texture);

    tune_in({.reserve = 60s}, pattern("random:10"));
    run_for(3s);
    const Stats stats = listener->client().stats();
    EXPECT_FALSE(listener->client().stream()->has_reserve());
    EXPECT_GT(stats.retransmitted, 5);
    EXPECT_EQ(stats.bad_parts, 0);
    EXPECT_FALSE(scheduler->health(now).is_shedding);
    EXPECT_EQ(scheduler->health(now).undescribed, 0);
}

TEST_F(LiveOnAir, WithNoTimeForAnalysisTheMusicGoesOnAndTheOperatorIsTold) {
    music = white_noise(sample_rate, 1);
    start(500ms, {.bitrate = 32'000});
    tune_in();
    std::vector<std::string> log;
    HealthLog health_log(collect_into(log));
    for (const auto& [time, has_time] : {std::pair(1s, true), std::pair(14s, false), std::pair(12s, true)}) {
        describes = has_time;
        run_for(time);
        health_log.update(scheduler->health(now), now);
    }
    const BroadcastHealth last = scheduler->health(now);
    EXPECT_THAT(log, ElementsAre(HasSubstr("too busy"), HasSubstr("caught up")));
    EXPECT_NEAR(last.undescribed, 700, 30);
    EXPECT_GT(last.in_full, 550);
    EXPECT_EQ(listener->client().stats().lost_frames(), 0);
}

TEST(LiveDescriber, GivesEachFrameLessWorkTheFurtherBehindItIs) {
    const Track track = music_track(1);
    std::vector<AnalysisDepth> depths;
    for (const FrameIndex behind : {0, 12, 25}) {
        LiveDescriber describer({.look_ahead = 500ms});
        for (FrameIndex frame = 0; frame < 20; ++frame) {
            describer.submit(frame, track.packets[frame], frame + behind);
            describer.work();
        }
        const LiveDescriptions batch = describer.take().value_or(LiveDescriptions());
        EXPECT_EQ(batch.described.frames.size(), 8);
        EXPECT_EQ(batch.described.damage.empty(), behind > 0);
        depths.push_back(batch.depth);
    }
    EXPECT_THAT(depths, ElementsAre(AnalysisDepth::full, AnalysisDepth::no_trials, AnalysisDepth::shallow));
}

TEST(PlaylistReader, GivesNothingWhileTheDiskDoesNotAnswerAndThenGoesOn) {
    const ScratchFolder folder;
    write_audio(folder / "a.wav", {.interleaved = std::vector(3 * frame_samples, 0.5F)});
    write_audio(folder / "b.wav", {.interleaved = std::vector(frame_samples, 0.25F)});
    // The warning for a file that has gone stands in for the disk, since it is given in the same call.
    const auto stuck = std::make_shared<std::promise<void>>();
    std::promise<void> freed;
    auto playlist = std::make_unique<Playlist>(list_tracks({{folder.path()}}, {}),
                                               [stuck, wait = freed.get_future().share()](std::string_view) {
                                                   stuck->set_value();
                                                   wait.wait();
                                               });
    std::filesystem::remove(folder / "b.wav");
    std::future<void> is_stuck = stuck->get_future();
    PlaylistReader reader(std::move(playlist), PlaylistReader::Reading::ahead);
    is_stuck.wait();
    int frames = 0;
    while (reader.take()) {
        ++frames;
    }
    EXPECT_EQ(frames, 3);
    freed.set_value();
    std::optional<PlaylistFrame> next;
    for (; !next; std::this_thread::yield()) {
        next = reader.take();
    }
    EXPECT_EQ(next->cues.at(0).title, "a");
}

TEST(InputQueue, HoldsUpAWriterUntilThereIsRoomOrItIsClosed) {
    InputQueue queue(1);
    std::vector<float> sound(3 * InputQueue::capacity_samples);
    std::iota(sound.begin(), sound.end(), 0.0F);
    auto writer = std::async(std::launch::async, [&] { return queue.write(sound); });
    std::vector<float> frame(frame_samples);
    std::optional<Cue> cue;
    for (SampleIndex read = 0; read < InputQueue::capacity_samples + frame_samples; std::this_thread::yield()) {
        ASSERT_LE(queue.held_samples(), InputQueue::capacity_samples);
        if (queue.read(frame, cue)) {
            EXPECT_EQ(frame.front(), read);
            read += frame_samples;
        }
    }
    queue.close();
    EXPECT_FALSE(writer.get());
}

}  // namespace
}  // namespace ghostnote::testing
