#include "tools/sound/wavelet/cross.hpp"

#include <cmath>

#include <gmock/gmock.h>

#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/models.hpp"

namespace ghostnote::wavelet {
namespace {

using testing::density_db;
using testing::level_db;
using testing::snr_db;
using testing::synthetic_note;

TEST(CrossSynthesis, TakesTheHarmonicsOfOneAndTheNoiseOfAnotherAtAnyPitchAndRate) {
    const Audio clean = synthetic_note({.hz = 300, .vibrato_cents = 0, .last_harmonic = 6, .noise = 0.00001F});
    for (const auto& [hz, rate] : {std::pair{300.0, 44'100}, {110.0, 16'000}, {880.0, 48'000}}) {
        Audio breathy = synthetic_note(
            {.hz = hz, .seconds = 0.7, .rate = rate, .vibrato_cents = 0, .last_harmonic = 6, .noise = 0.0001F});
        add_hiss(breathy, 5600, 7000, 0.003F);
        const Audio hybrid = render_note(cross_notes({clean, "clean"}, {breathy, "breathy"}));
        ASSERT_EQ(hybrid.samples(), clean.samples());
        EXPECT_NEAR(snr_db(clean.interleaved, hybrid.interleaved), 35, 2) << hz;
        EXPECT_NEAR(density_db(hybrid, 5800, 6800, 10), density_db(breathy, 5800, 6800, 10), 2) << hz;
        EXPECT_LT(density_db(hybrid, 3000, 4000, 10), density_db(hybrid, 5800, 6800, 10) - 20) << hz;
    }
}

TEST(CrossSynthesis, TheNoiseFadesWithTheNewHarmonics) {
    Audio dying = synthetic_note({.last_harmonic = 6, .noise = 0});
    for (std::size_t i = 0; i < dying.samples(); ++i) {
        dying.interleaved[i] *= std::pow(0.01F, static_cast<float>(i) / 44'100);
    }
    const Audio steady = synthetic_note({.hz = 330, .seconds = 0.5, .last_harmonic = 6, .noise = 0.003F});
    const Audio noise = render_note(cross_notes({dying, "dying"}, {steady, "steady"}), only_noise);
    EXPECT_NEAR(level_db(during(noise, 0.1, 0.3)) - level_db(during(noise, 0.6, 0.8)), 20, 2);
}

}  // namespace
}  // namespace ghostnote::wavelet
