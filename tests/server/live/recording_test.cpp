#include "server/live/recording.hpp"

#include <gmock/gmock.h>

#include "common/measure/damage.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/runs.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;

const Audio& live_piece() {
    static const Audio audio = compose(6, 1);
    return audio;
}

Track recorded(const Audio& audio, std::chrono::milliseconds look_ahead, const AnalysisSettings& settings = {}) {
    MemorySource source(audio);
    return record_live(source, "A title", settings, look_ahead);
}

Played conceal(const Track& track, std::string_view loss, Recovery recovery = Recovery::none) {
    return play(track, {{.buffer = 200ms, .recovery = recovery}, {.loss = pattern(loss)}});
}

double envelope_damage(const Played& run) {
    return measure_damage(live_piece(), {.channels = live_piece().channels, .interleaved = run.sound}).envelope;
}

double kbps(const Stats& stats) {
    const auto [audio, header, redundancy] = stats.bytes;
    return static_cast<double>(8 * (audio + header + redundancy) * frames_per_second) / 1000 /
           static_cast<double>(stats.total_frames());
}

TEST(LiveRecording, WithNoLossIsWhatLibopusDecodesAndAsLongAsTheInput) {
    for (const std::size_t samples : {1, frame_samples, 20 * frame_samples - 7}) {
        const Track track = recorded({.interleaved = sine(samples, 440)}, 2000ms);
        const std::vector<float> sound = play(track, {}).sound;
        EXPECT_EQ(sound.size(), samples);
        EXPECT_EQ(sound, plain_decode(track));
    }
    EXPECT_THAT(error_from([] { recorded({}, 0ms); }), ::testing::HasSubstr("no sound"));
}

class LookAhead : public ::testing::TestWithParam<int> {
protected:
    std::chrono::milliseconds look_ahead{GetParam()};
};

TEST_P(LookAhead, DescriptionsRepairFarBetterThanRepetitionWithinTheBitRate) {
    Track track = recorded(live_piece(), look_ahead);
    const Played described = conceal(track, "burst:10:3");
    EXPECT_LT(kbps(described.stats), 98);
    EXPECT_GT(described.stats.bytes.header, 2000);

    const double loss_free = envelope_damage(play(track, {}));
    track.padding = {};
    EXPECT_LT(envelope_damage(described) - loss_free,
              0.6 * (envelope_damage(conceal(track, "burst:10:3")) - loss_free));
}

TEST_P(LookAhead, NothingThatIsHeardDependsOnSoundBeyondTheLookAheadAndTheBuffer) {
    const std::ptrdiff_t values_a_ms = sample_rate / 1000 * live_piece().channels;
    Audio first = live_piece();
    first.interleaved.resize(3500 * values_a_ms);
    Audio second = first;
    std::reverse(second.interleaved.begin() + 3000 * values_a_ms, second.interleaved.end());
    const auto heard = [&](const Audio& audio) {
        const Track track = recorded(audio, look_ahead, {.expected_loss = parse_loss_model("random:20")});
        return conceal(track, "random:30", Recovery::fec).sound;
    };
    const std::vector<float> sound = heard(first);
    const auto same = std::ranges::mismatch(sound, heard(second)).in1 - sound.begin();
    EXPECT_GE(same, (3000 - GetParam() - 200) * values_a_ms);
    EXPECT_LT(same, 3001 * values_a_ms);
}

INSTANTIATE_TEST_SUITE_P(Milliseconds, LookAhead, ::testing::Values(0, 100, 500, 2000),
                         ::testing::PrintToStringParamName());

TEST(LiveRecording, ParitiesBringBackDescriptionsThatWereLost) {
    const Track track = recorded(live_piece(), 500ms);
    const auto undescribed = [&](bool with_parities) {
        DescriptionStore store;
        InBandReceiver receiver(store);
        LossPattern loss = pattern("random:15");
        int missing = 0;
        for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
            ByteView padding = loss.lost(frame) ? ByteView() : track.padding[frame];
            while (const auto extension = in_band::take_extension(padding)) {
                if (with_parities || extension->id != in_band::ExtensionId::unit_parity) {
                    receiver.receive(frame, *extension);
                }
            }
            receiver.read_until(frame);
            missing += frame >= 30 && store.frame(frame - redundancy::reach_frames) == nullptr ? 1 : 0;
        }
        return missing;
    };
    EXPECT_LT(2 * undescribed(true), undescribed(false));
}

TEST(LiveRecording, WhereDescriptionsRunOutInALongGapTheLastPointerCarriesOn) {
    std::vector<bool> lost(260);
    std::fill(lost.begin() + 200, lost.end(), true);
    lost.resize(400);
    const Played run =
        play(recorded(live_piece(), 500ms), {{.recovery = Recovery::none}, {.loss = {TraceLoss{lost}, 1}}});
    EXPECT_EQ(run.stats.frames(Source::silence), 0);
    const std::size_t frame_values = std::size_t{frame_samples} * live_piece().channels;
    const auto level_late_in_gap = [&](std::span<const float> sound) {
        return level_db(sound.subspan(235 * frame_values, 25 * frame_values));
    };
    EXPECT_NEAR(level_late_in_gap(run.sound), level_late_in_gap(live_piece().interleaved) - 3, 4);
}

TEST(LiveRecording, RedundancyLowersTheDamageForTheSameBytes) {
    for (const char* loss : {"random:15", "burst:20:3"}) {
        const Played bare = conceal(recorded(live_piece(), 500ms), loss);
        const Played run =
            conceal(recorded(live_piece(), 500ms, {.expected_loss = parse_loss_model(loss)}), loss, Recovery::fec);
        EXPECT_GT(run.stats.rebuilt + run.stats.copied, run.stats.lost_frames() / 8) << loss;
        EXPECT_LT(envelope_damage(run), envelope_damage(bare)) << loss;
        EXPECT_LT(kbps(run.stats), kbps(bare.stats) + 0.5) << loss;
    }
}

TEST(LiveRecording, AtTheLowestAndHighestBitRatesDescriptionsStillComeAndFit) {
    for (const int bitrate : {min_bitrate, max_bitrate}) {
        const Played run = conceal(recorded(live_piece(), 500ms, {.bitrate = bitrate}), "random:10");
        EXPECT_LT(kbps(run.stats), 1.03 * bitrate / 1000);
        EXPECT_GT(run.stats.frames(Source::passage), run.stats.lost_frames() / 2);
        EXPECT_EQ(run.stats.ignored, 0);
    }
}

TEST(LiveRecording, AListenerThatHasNotAskedGetsPacketsWithNoPadding) {
    const Track track = recorded(compose(1, 1), 100ms);
    Sender sender(source_of(track), rtp::random_origin(1), {});
    while (poll(sender, Instant() + 2s)) {
    }
    EXPECT_EQ(sender.sent(), rtsp::SentBytes{.audio = track.packets.bytes()});
}

TEST(LiveRecording, AListenerWithNoWayBackJoinsAnywhereAndRepairsWithoutAllocating) {
    const Track track = recorded(live_piece(), 500ms, {.expected_loss = parse_loss_model("random:15")});
    Sender sender(source_of(track), rtp::random_origin(1), {}, {},
                  {.redundancy = true, .coded_parities = true, .descriptions = true, .to_group = true});
    Receiver receiver({.description = {.in_band = true}, .origin_known = false}, {}, {});
    LossPattern loss = pattern("random:15");
    std::size_t allocations = 0;
    for (Instant now; sender.next_frame() < track.packets.size(); now += frame_duration) {
        while (const auto datagram = poll(sender, now)) {
            ASSERT_TRUE(datagram->channel == Channel::rtcp || (datagram->bytes[1] & 0x7f) == opus_payload_type);
            if (const FrameIndex frame = sender.next_frame() - 1; frame > 52 && !loss.lost(frame)) {
                const AllocationCounter counter;
                receiver.receive(parse_datagram(datagram->bytes), now);
                receiver.play(now);
                receiver.play(now);
                allocations += counter.count();
            }
        }
    }
    const Stats& stats = receiver.stats();
    EXPECT_GT(stats.rebuilt, 4);
    EXPECT_GT(stats.frames(Source::passage), stats.concealed_frames() / 2);
    EXPECT_EQ(allocations, 0);
}

}  // namespace
}  // namespace ghostnote::testing
