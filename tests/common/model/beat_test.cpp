#include "common/model/beat.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "proto/header/codes.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

std::array<float, beat_samples> synthesised(const BeatParameters& beat) {
    std::array<float, beat_samples> sound{};
    synthesise_beat(beat, sound);
    return sound;
}

bool has_its_energy(const BeatParameters& beat) {
    return std::abs(energy(synthesised(beat)) / beat.energy - 1) < 1e-3;
}

TEST(BeatSynthesis, AnyPackedEntryIsFiniteAndHasItsEnergy) {
    check_property([] {
        const Bytes bytes =
            *rc::gen::container<Bytes>(packed_beat_bytes, rc::gen::resize(100, rc::gen::arbitrary<std::uint8_t>()));
        ByteReader reader(bytes);
        RC_ASSERT(has_its_energy(unpack_beat(reader)));
    });
}

TEST(BeatSynthesis, TheSharpestFiltersAreFiniteAndHaveTheirEnergy) {
    for (unsigned signs = 0; signs < 1U << beat_lpc_order; signs += 39) {  // Includes all alike, and alternating.
        BeatParameters beat{.energy = 1e9F, .salience = 1};
        for (std::size_t i = 0; i < beat.reflection.size(); ++i) {
            beat.reflection[i] = (signs >> i & 1U) != 0 ? 1 : -1;
        }
        EXPECT_TRUE(has_its_energy(quantised(beat))) << signs;
    }
}

TEST(BeatSynthesis, TheContourIsATriangleWithItsApexAtThePeakTime) {
    const std::array sound = synthesised({.peak_seconds = 0.012F, .energy = 1});
    const auto level_at = [&](std::size_t ms) { return level_db(std::span(sound).subspan(48 * ms - 96, 192)); };
    EXPECT_NEAR(level_at(12) - level_at(6), 5.4, 1.5);
    EXPECT_NEAR(level_at(12) - level_at(30), 5.4, 1.5);
    EXPECT_LT(std::abs(sound.back()), 1e-3 * peak(sound));
}

TEST(BeatSynthesis, SalienceIsTheCorrelationAcrossOnePeriod) {
    for (const float salience : {0.0F, 0.5F, 0.875F}) {
        const std::array sound =
            synthesised({.peak_seconds = 0.024F, .energy = 1, .pitch_hz = 400, .salience = salience});
        EXPECT_NEAR(dot(std::span(sound).subspan(120), sound), salience, 0.1);
    }
}

TEST(BeatSynthesis, APitchedEntryPulsesAtItsPeriod) {
    const std::array sound = synthesised({.peak_seconds = 0.024F, .energy = 1, .pitch_hz = 200, .salience = 0.5F});
    std::array<float, 2> halves{};
    for (std::size_t i = 0; i < sound.size(); ++i) {
        halves[i % 240 / 120] += sound[i] * sound[i];
    }
    EXPECT_GT(halves[0], 3 * halves[1]);
}

}  // namespace
}  // namespace ghostnote::testing
