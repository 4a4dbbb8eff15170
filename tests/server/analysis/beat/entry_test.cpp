#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "common/model/beat.hpp"
#include "proto/header/codes.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

Bytes packed(const BeatParameters& beat) {
    Bytes bytes;
    ByteWriter writer(bytes);
    pack(beat, writer);
    return bytes;
}

BeatParameters unpacked(ByteView bytes) {
    ByteReader reader(bytes);
    return unpack_beat(reader);
}

std::array<float, beat_samples> synthesised(const BeatParameters& beat) {
    std::array<float, beat_samples> sound{};
    synthesise_beat(beat, sound);
    return sound;
}

bool has_its_energy(const BeatParameters& beat) {
    return std::abs(energy(synthesised(beat)) / beat.energy - 1) < 1e-3;
}

rc::Gen<Bytes> any_packed_entry() {
    return rc::gen::container<Bytes>(packed_beat_bytes, rc::gen::resize(100, rc::gen::arbitrary<std::uint8_t>()));
}

TEST(BeatPacking, FollowsTheDocumentedLayout) {
    // Reflection codes 127, 0, 31, 0, 31, 0, 31, 0, 15, 0, 15, 0; peak 16; energy 80; pitch 127; salience 4.
    const BeatParameters beat{.reflection = {1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1},
                              .peak_seconds = 0.012F,
                              .energy = 1,
                              .pitch_hz = 500,
                              .salience = 0.5F};
    EXPECT_EQ(packed(beat), (Bytes{0xfe, 0x07, 0xc1, 0xf0, 0x7c, 0x3c, 0x3c, 0x21, 0x43, 0xfc}));
}

TEST(BeatPacking, AnyBytesAreAValidEntryThatPacksToThemAgain) {
    check_property(
        [] {
            const Bytes bytes = *any_packed_entry();
            const BeatParameters beat = unpacked(bytes);
            RC_ASSERT(peak(beat.reflection) < 1);
            RC_ASSERT(beat.pitch_hz >= 100 && beat.pitch_hz <= 500);
            RC_ASSERT(packed(beat) == bytes);
            RC_ASSERT(quantised(beat) == beat);
        },
        1000);
}

TEST(BeatPacking, ValuesOutOfRangeGoToAnEndOfIt) {
    constexpr float nan = std::numeric_limits<float>::quiet_NaN();
    const BeatParameters beat =
        quantised({.reflection = {7, nan}, .peak_seconds = -1, .energy = 0, .pitch_hz = 1e9F, .salience = nan});
    EXPECT_GT(beat.reflection[0], 0.999);
    EXPECT_LT(peak(beat.reflection), 1);
    EXPECT_EQ(beat.peak_seconds, 0);
    EXPECT_EQ(beat.energy, 0x1p-40F);
    EXPECT_FLOAT_EQ(beat.pitch_hz, 500);
    EXPECT_EQ(beat.salience, 0);
}

TEST(BeatSynthesis, AnyPackedEntryIsFiniteAndHasItsEnergy) {
    check_property([] { RC_ASSERT(has_its_energy(unpacked(*any_packed_entry()))); });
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
