#include "tools/lab/simulate/simulation.hpp"

#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "client/app/flags/outputs.hpp"
#include "common/conceal/description_store.hpp"
#include "tests/support/property.hpp"
#include "tests/support/runs.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/streams.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using ::testing::Not;

Stats stats_of(const Track& track, const SimulationSettings& settings) {
    return simulate(track, settings, {[](std::span<const float>) {}});
}

TEST(Simulation, WithNoLossGivesAPlainOpusDecodeOfAnyLength) {
    for (const bool plain : {false, true}) {
        for (const std::size_t samples : {1, 648, 840, 841, 960, 5000}) {
            const Track track = testing::track_of({.interleaved = testing::sine(samples, 440)}, {.plain = plain});
            std::vector<float> sound;
            EXPECT_EQ(simulate(track, {}, {testing::append_to(sound)}).lost_frames(), 0);
            EXPECT_EQ(sound.size(), samples);
            EXPECT_TRUE(sound == testing::plain_decode(track)) << samples;
        }
    }
}

TEST(Simulation, OutputLinesUpWithTheInput) {
    const Audio input{.interleaved = testing::sine(sample_rate / 2, 997)};
    std::vector<float> sound;
    simulate(testing::track_of(input), {}, {testing::append_to(sound)});
    EXPECT_GT(testing::snr_db(input.interleaved, sound), 22);  // One sample off would give 18 dB.
}

TEST(Simulation, LosesExactlyTheTracesFramesWithAnyBuffer) {
    const Track track = testing::music_track(1);
    testing::check_property(
        [&](std::vector<bool> lost, std::uint16_t buffer_ms) {
            lost.resize(track.facts.frames());
            std::vector<float> sound;
            const Stats stats = simulate(track, {{.buffer = buffer_ms % 400 * 1ms}, {.loss = {TraceLoss{lost}, 1}}},
                                         {testing::append_to(sound)});
            RC_ASSERT(stats.total_frames() == track.facts.frames());
            RC_ASSERT(stats.lost_frames() == std::ranges::count(lost, true));
            RC_ASSERT(std::ssize(sound) == 2 * track.facts.samples);
            RC_ASSERT(std::ranges::all_of(sound, [](float value) { return std::isfinite(value); }));
        },
        15);
}

TEST(Simulation, CountsBytesAsSentEvenIfEveryPacketIsLost) {
    const Track track = testing::music_track(0.5);
    const Stats stats = stats_of(track, {{.buffer = max_buffer}, {.loss = {parse_loss_model("random:100"), 1}}});
    EXPECT_EQ(stats.lost_frames(), track.facts.frames());
    EXPECT_EQ(stats.bytes, (rtsp::SentBytes{track.packets.bytes(), track.header_bytes(), 0}));
}

TEST(Simulation, FetchesTheSectionsOfALongerTrackAsItGoes) {
    const std::size_t samples = std::size_t{DescriptionStore::sections_ahead + 1} * section_frames * frame_samples;
    const Track track = testing::track_of({.interleaved = std::vector<float>(samples)});
    const Stats stats = stats_of(track, {});
    EXPECT_EQ(stats.bytes.header, track.header_bytes());
    EXPECT_EQ(stats.bad_parts, 0);
}

TEST(Simulation, ALongOutageOrRoundTripIsHeardAndNotTakenForADeadServer) {
    const Track& track = testing::long_track();
    std::vector<bool> lost(track.facts.frames());
    std::fill_n(lost.begin(), 20 * frames_per_second, true);
    std::fill(lost.end() - 10 * frames_per_second, lost.end(), true);
    for (const auto round_trip : {0ms, 30ms, max_simulated_delay}) {
        const Stats stats =
            stats_of(track, {{.method = Method::silence}, {.round_trip = round_trip, .loss = {TraceLoss{lost}, 1}}});
        EXPECT_EQ(stats.total_frames(), track.facts.frames());
        EXPECT_EQ(stats.lost_frames(), 30 * frames_per_second);
        EXPECT_EQ(stats.bytes.audio, track.packets.bytes());
    }
}

TEST(Stats, SilenceIsNotConcealmentAndBaselinesAppearOnlyWhenUsed) {
    const Track track = testing::music_track(0.5);
    const auto json = [&](Method method) {
        return to_json(stats_of(track, {{.method = method, .recovery = Recovery::none},
                                        {.loss = {TraceLoss{{false, false, true, true}}, 1}}}));
    };
    EXPECT_THAT(json(Method::silence), ::testing::AllOf(HasSubstr("\"concealed\": 0"), HasSubstr("\"silent\": 2"),
                                                        HasSubstr("\"texture-model\": 0"), Not(HasSubstr("opus"))));
    EXPECT_THAT(json(Method::opus), ::testing::AllOf(HasSubstr("\"concealed\": 2"), HasSubstr("\"opus\": 2")));
}

}  // namespace
}  // namespace ghostnote
