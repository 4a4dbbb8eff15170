#include "proto/header/codes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

TEST(FrameCodes, AFrameIsRoundedToWithinHalfAStepAndItsCeilingUpwards) {
    const FrameDescription frame{.lag = 5000,
                                 .short_gap = Recipe::beat,
                                 .levels{.db{-31.2F, -120}},
                                 .ceiling{.height_db = -7.5F, .drops_db{0, 17}, .lean_db = -5},
                                 .hit = FrameHit{.offset = 100, .entry = 3, .gain = 0.52F}};
    const LevelScale scale{.floor_below_db = 80, .step_tenths_db = 40};
    const FrameDescription received = dequantise(quantise(frame, scale), scale);
    EXPECT_TRUE(received.lag == frame.lag && received.short_gap == frame.short_gap);
    EXPECT_EQ(received.levels.db[0], -32);
    EXPECT_EQ(received.levels.db[1], received.levels.floor_db);
    EXPECT_EQ(received.levels.step_db, 4);
    EXPECT_EQ(received.ceiling, (Ceiling{.height_db = -6, .drops_db{0, 12}, .lean_db = -4}));
    EXPECT_EQ(received.hit, (FrameHit{.offset = 120, .entry = 3, .gain = db_to_amplitude(-6)}));
    EXPECT_EQ(quantise(received, scale), quantise(frame, scale));
}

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

}  // namespace
}  // namespace ghostnote::testing
