#include "client/web/web_player.hpp"

#include <gmock/gmock.h>

#include "tests/client/web/virtual_page.hpp"
#include "tests/support/allocations.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;

std::vector<float> native_sound(const Track& track, std::string_view loss, Method method) {
    return play(track, {.receiver = {.method = method, .recovery = Recovery::none},
                        .network = {.loss = pattern(loss, VirtualPage::loss_seed)}})
        .sound;
}

/// A track as a broadcast that began at time 0.
class TrackOnAir : public StreamSource {
public:
    explicit TrackOnAir(const Track& track) : track_(source_of(track)), info_(track_->info()) {
        info_.broadcast.emplace();
    }

    [[nodiscard]] State state() const override { return State::ready; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override {
        return track_->packets_at(frame);
    }
    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override { return track_->part(number); }
    [[nodiscard]] Cue cue_at(FrameIndex frame) const override { return track_->cue_at(frame); }

private:
    std::shared_ptr<const StreamSource> track_;
    StreamInfo info_;
};

/// One channel, from where the sound begins.
std::vector<float> sounding(const std::vector<float>& stereo, int channel) {
    std::vector<float> mono;
    for (std::size_t i = channel; i < stereo.size(); i += 2) {
        if (!mono.empty() || stereo[i] != 0) {
            mono.push_back(stereo[i]);
        }
    }
    return mono;
}

TEST(WebPlayer, MakesTheNativeClientsSoundAndStockOpussOnTheSameLosses) {
    const Track track = music_track(3);
    VirtualPage page(track, {.asks_again = false}, "burst:15:3");
    page.run();
    EXPECT_GT(page.player.session().stats().concealed_frames(), 10);
    EXPECT_TRUE(page.repaired_frames == native_sound(track, "burst:15:3", Method::automatic));
    EXPECT_TRUE(page.stock_frames == native_sound(track, "burst:15:3", Method::opus));
    EXPECT_FALSE(page.repaired == page.stock);
}

TEST(WebPlayer, AsksAgainAndKeepsAReserveAndSendsOnlyReports) {
    VirtualPage page(long_track(), {}, "random:20");
    page.run(20s);
    EXPECT_GT(page.player.session().held(), 10s);
    EXPECT_GT(page.player.session().stats().retransmitted, 100);
    EXPECT_EQ(page.player.session().stats().concealed_frames(), 0);
    EXPECT_TRUE(page.repaired == page.stock);
    EXPECT_TRUE(std::ranges::all_of(page.uplink, [](const auto& sent) { return rtcp::is_rtcp(bytes_of(sent)); }));
}

TEST(WebPlayer, PlaysMonoInBothChannelsAtTheBrowsersRateWithNoGap) {
    constexpr int rate = 44'100;
    const Track track = track_of({.interleaved = sine(2 * sample_rate, 441)}, {.plain = true});
    VirtualPage page(track, {.rate = rate});
    page.run(1500ms);
    const std::vector<float> left = sounding(page.repaired, 0);
    EXPECT_TRUE(left == sounding(page.repaired, 1));
    ASSERT_GT(left.size(), rate);
    constexpr int period = rate / 441;
    const auto steady = std::span(left).subspan(rate / 10, rate * 8 / 10);
    EXPECT_NEAR(level_db(steady), -9, 0.5);
    EXPECT_GT(snr_db(steady.first(steady.size() - period), steady.subspan(period)), 30);
}

TEST(WebPlayer, TakesBackTheDelayThatAStalledOutputAddsToABroadcast) {
    VirtualPage page(std::make_shared<TrackOnAir>(long_track()), {.asks_again = false}, "random:0");
    page.run(2s);
    page.run(1500ms, true);
    page.run(400ms);
    EXPECT_GT(page.player.session().excess_delay(), 1400ms);
    page.run(400ms);
    EXPECT_LT(abs(page.player.session().excess_delay()), 50ms);
    EXPECT_EQ(page.player.session().stats().lost_frames(), 0);
}

TEST(WebPlayer, RendersWithoutAllocating) {
    VirtualPage page(long_track(), {});
    page.run(3s);
    std::vector<float> repaired(2 * frame_samples);
    std::vector<float> stock(2 * frame_samples);
    int frames = 0;
    const WebPlayer::FrameSink count = [&frames](const DecodedFrame&, SampleIndex) { ++frames; };
    const AllocationCounter allocations;
    for (int block = 0; block < 10; ++block) {
        page.player.render(repaired, stock, count, Instant(3s) + block * frame_duration);
    }
    EXPECT_EQ(allocations.count(), 0);
    EXPECT_EQ(frames, 10);
}

}  // namespace
}  // namespace ghostnote::testing
