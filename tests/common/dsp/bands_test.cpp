#include "common/dsp/bands.hpp"

#include <algorithm>
#include <numeric>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(BandMeter, PutsAToneInItsBandAndKeepsItsPower) {
    BandMeter meter({.count = 16, .open_ended = true}, hann_window(1000), 1024);
    std::vector<float> powers(16);
    meter.measure(sine(1000, meter.bands().centre_hz(9), 0.5F), powers);
    EXPECT_EQ(std::ranges::max_element(powers) - powers.begin(), 9);
    EXPECT_NEAR(std::accumulate(powers.begin(), powers.end(), 0.0), 0.125, 1e-4);
}

TEST(Bands, OpenEndedBandsSpreadAFlatGainToEveryBin) {
    const Bands bands({.count = 12, .open_ended = true}, 512);
    std::vector<float> bins(257);
    bands.spread(std::vector<float>(12, 2), bins);
    EXPECT_THAT(bins, ::testing::Each(::testing::FloatNear(2, 1e-5F)));
}

TEST(BandMixer, AddsUpBlocksEachWithItsOwnGainsAndThenStartsAfresh) {
    BandMixer mixer({.count = 4, .open_ended = true}, 480);
    BandMixer::Spectrum both = mixer.make_spectrum();
    const std::vector<float> high = sine(480, 20'000);
    std::vector<float> sum(480, 0.5F);
    add_scaled(sum, high, 1);
    mixer.analyse(sum, both);
    mixer.add(both, std::vector<float>{1, 0, 0, 0.25F});
    mixer.add(both, std::vector<float>{-1, 0, 0, 0.75F});
    EXPECT_GT(snr_db(high, mixer.finish()), 60);
    EXPECT_THAT(mixer.finish(), ::testing::Each(0));
}

}  // namespace
}  // namespace ghostnote::testing
