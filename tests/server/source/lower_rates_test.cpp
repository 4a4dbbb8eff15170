#include "server/source/lower_rates.hpp"

#include <thread>

#include <gtest/gtest.h>

#include "server/session/catalogue.hpp"
#include "server/source/growing_track.hpp"
#include "tests/client/session/looped_tracks.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;

/// The energy of the difference, around the edges of frames or else between them.
double error_of(std::span<const float> sound, std::span<const float> wanted, const TrackFacts& facts, bool at_edges) {
    double sum = 0;
    for (std::size_t i = 0; i < sound.size(); ++i) {
        const auto phase = (static_cast<SampleIndex>(i) / facts.channels + facts.pre_skip) % frame_samples;
        const bool counts = phase / overlap_samples == (at_edges ? 0 : 4);
        sum += counts ? (sound[i] - wanted[i]) * (sound[i] - wanted[i]) : 0;
    }
    return sum;
}

TEST(LowerRates, APacketLinesUpWithTheOriginalAndASwitchAtAnyFrameMakesNoClick) {
    const Track track = looped_music(3s);
    const std::vector<float> wanted = plain_decode(track);
    for (const int bitrate : {64'000, 24'000}) {
        const auto lower = transcode(*source_of(track), bitrate, 0, track.packets.size());
        ASSERT_TRUE(lower);
        EXPECT_NEAR(static_cast<double>(lower->packets.bytes()) * 8 / 3, bitrate, bitrate * 0.15);
        Track mixed{.facts = track.facts};
        for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
            mixed.packets.push_back(frame % 2 == 0 ? track.packets[frame] : lower->packets[frame]);
        }
        const std::vector<float> all_lower = plain_decode({track.facts, lower->packets});
        EXPECT_GT(snr_db(wanted, all_lower), 8);
        EXPECT_LT(error_of(plain_decode(mixed), wanted, track.facts, true),
                  error_of(all_lower, wanted, track.facts, true));
    }
}

TEST(LowerRates, ARunIsMadeOnceForAllListenersAndNobodyWaitsForIt) {
    const Track track = looped_music(20s);
    const auto source = source_of(track);
    LowerRates rates;
    EXPECT_FALSE(rates.packets_at(source, 48'000, 130));
    EXPECT_FALSE(rates.packets_at(source, 48'000, 131));
    std::thread worker([&rates] { rates.work(); });
    while (rates.made() < 3) {
        std::this_thread::yield();
    }
    rates.stop();
    worker.join();
    const PacketRange range = rates.packets_at(source, 48'000, 199).value_or(PacketRange());
    EXPECT_TRUE(range.holds(130));
    EXPECT_FALSE(rates.make_next());
    EXPECT_FALSE(rates.packets_at(source_of(track), 48'000, 130)) << "another source has its own";
}

TEST(LowerRates, ARunWhoseSourceIsNotMadeYetIsAskedForAgain) {
    const auto source = std::make_shared<GrowingTrack>();
    const Track track = looped_music(3s);
    source->announce(track.facts);
    LowerRates rates;
    for (const bool is_made : {false, true}) {
        rates.packets_at(source, 32'000, 0);
        while (rates.make_next()) {
        }
        EXPECT_EQ(rates.packets_at(source, 32'000, 0).has_value(), is_made);
        source->finish(track);
    }
}

}  // namespace
}  // namespace ghostnote::testing
