#include "common/model/texture/compact.hpp"

#include <algorithm>
#include <cmath>

#include "common/base/random.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "proto/header/codes.hpp"
#include "server/analysis/texture/compact_fit.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/textures.hpp"

namespace ghostnote::testing {
namespace {

std::vector<float> played(const CompactTexture& texture, std::size_t samples, std::uint64_t seed = 1) {
    std::vector<float> sound(samples);
    CompactTextureSynthesiser().render(texture, 0, seed, sound);
    return sound;
}

TEST(CompactTexture, KeepsLevelColourAndGrain) {
    const std::vector<float> original = crackle(10).interleaved;
    const std::vector<float> sound = played(fit_compact_texture(original), 20 * sample_rate);
    EXPECT_NEAR(level_db(sound), level_db(original), 1);
    EXPECT_NEAR(brightness_db(sound), brightness_db(original), 1);
    EXPECT_GT(concentration(sound, 48, 0.04), 0.6);
}

TEST(CompactTexture, SteadyNoiseStaysSteady) {
    const std::vector<float> sound = played(fit_compact_texture(white_noise(96'000, 1)), 96'000);
    for (std::size_t start = 0; start < sound.size(); start += frame_samples) {
        EXPECT_NEAR(level_db(std::span(sound).subspan(start, frame_samples)), -20, 1) << start;
    }
}

TEST(CompactTexture, SilenceGivesSilence) {
    EXPECT_EQ(fit_compact_texture({}), CompactTexture{});
    EXPECT_EQ(fit_compact_texture(std::vector<float>(5000)), CompactTexture{});
    EXPECT_EQ(peak(played({}, 5000)), 0);
}

TEST(CompactTexture, AnyLengthFitsAtItsLevel) {
    for (const std::size_t samples : {30, 511, 1024, 1025, 1536, 5000}) {
        for (const std::vector<float>& original : {white_noise(samples, 1), sine(samples, 3000)}) {
            EXPECT_NEAR(level_db(played(fit_compact_texture(original), 96'000)), level_db(original), 1.5) << samples;
        }
    }
    for (const std::size_t samples : {1, 2, 3}) {
        EXPECT_TRUE(is_within(played(fit_compact_texture(white_noise(samples, 1)), 5000), 1));
    }
}

TEST(CompactTexture, SoundAfterSilenceKeepsItsMeanLevel) {
    std::vector<float> original = white_noise(96'000, 1);
    std::fill_n(original.begin(), 48'000, 0.0F);
    EXPECT_NEAR(level_db(played(fit_compact_texture(original), 30 * sample_rate)), level_db(original), 1.5);
}

TEST(CompactTexture, StretchesThatOverlapAgreeExactly) {
    const CompactTexture texture = fit_compact_texture(crackle(2).interleaved);
    const CompactTexture other = fit_compact_texture(sine(5000, 440));
    CompactTextureSynthesiser synthesiser;
    std::vector<float> whole(40'000);
    synthesiser.render(texture, -20'000, 5, whole);
    check_property([&] {
        const int start = *rc::gen::inRange(0, 350) * 100;
        std::vector<float> part(*rc::gen::inRange(0, 5000));
        synthesiser.render(other, start, 6, part);
        synthesiser.render(texture, start - 20'000, 5, part);
        RC_ASSERT(std::ranges::equal(part, std::span(whole).subspan(start, part.size())));
    });
}

TEST(CompactTexture, SeedsAreUncorrelated) {
    const CompactTexture texture = fit_compact_texture(white_noise(24'000, 1));
    EXPECT_LT(std::abs(correlation(played(texture, 48'000, 0), played(texture, 48'000, 1))), 0.02);
}

TEST(CompactTexture, AnyBytesUnpackAndPlayBoundedSoundWithoutAllocating) {
    CompactTextureSynthesiser synthesiser;
    std::vector<float> sound(3000);
    check_property([&](std::uint64_t seed, std::int32_t position) {
        Random random(seed);
        Bytes bytes(packed_texture_bytes);
        const double extremes = random.uniform();
        for (std::uint8_t& byte : bytes) {
            byte = random.chance(extremes) ? std::array{0, 127, 128, 255}[random.below(4)] : random.below(256);
        }
        ByteReader in(bytes);
        const AllocationCounter allocations;
        const CompactTexture texture = unpack_texture(in);
        synthesiser.render(texture, position, seed, sound);
        const std::size_t count = allocations.count();
        RC_ASSERT(count == 0U);
        RC_ASSERT(is_within(sound, max_compact_amplitude));

        Bytes again;
        ByteWriter out(again);
        pack(texture, out);
        RC_ASSERT(again == bytes);
    });
}

}  // namespace
}  // namespace ghostnote::testing
