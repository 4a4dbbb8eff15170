#include "tools/sound/texture/model_file.hpp"

#include <gmock/gmock.h>

#include "common/base/checksum.hpp"
#include "common/base/random.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/property.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/textures.hpp"
#include "tests/tools/sound/texture/rendered.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

/// `crackle(1, 8000)`, as version 1 of the format stored it. It must stay readable, so it is never made again.
Bytes stored_model() {
    const std::string bytes = contents(stored_file("texture-1.model"));
    return {bytes.begin(), bytes.end()};
}

Bytes with_new_checksum(Bytes file) {
    file.resize(file.size() - 4);
    ByteWriter(file).u32(crc32(file));
    return file;
}

std::string refusal(const Bytes& file) {
    return error_from([&] { read_texture_model(file, "m"); });
}

TEST(TextureFile, TheStoredModelStillSoundsLikeItsOriginal) {
    const TextureModel model = read_texture_model(stored_model(), "m");
    EXPECT_EQ(write_texture_model(model), stored_model());
    EXPECT_EQ(model.rate, 8000);
    const std::vector<float> original = crackle(1, 8000).interleaved;
    const std::vector<float> sound = rendered(model, 30);
    EXPECT_NEAR(level_db(sound), level_db(original), 2);
    EXPECT_NEAR(brightness_db(sound), brightness_db(original), 1);
    EXPECT_GT(concentration(sound, 8, 0.04), 0.7);
}

TEST(TextureFile, EveryCutAndEveryChangedByteIsRefused) {
    const Bytes file = stored_model();
    for (std::size_t at = 0; at < file.size(); ++at) {
        EXPECT_THAT(refusal(Bytes(file.data(), file.data() + at)), StartsWith("m: ")) << at;
        Bytes changed = file;
        changed[at] ^= 0x10U;
        EXPECT_THAT(refusal(changed), StartsWith("m: ")) << at;
    }
}

TEST(TextureFile, RefusalsNameTheCause) {
    const auto refusal_with = [](std::size_t at, std::uint8_t value) {
        Bytes file = stored_model();
        file[at] = value;
        return refusal(with_new_checksum(file));
    };
    EXPECT_THAT(refusal_with(0, 'R'), HasSubstr("not a texture model"));
    EXPECT_THAT(refusal_with(4, 2), HasSubstr("has version 2"));
    EXPECT_THAT(refusal_with(5, 1), HasSubstr("the sample rate"));
    EXPECT_THAT(refusal_with(9, 3), HasSubstr("the number of channels"));
    EXPECT_THAT(refusal_with(14, 200), HasSubstr("the number of bands"));
    Bytes huge = stored_model();
    huge.resize(max_model_bytes + 1);
    EXPECT_THAT(refusal(with_new_checksum(huge)), HasSubstr("longer than"));
}

TEST(TextureFile, FieldsAddedAtTheEndAreSkipped) {
    Bytes file = stored_model();
    file.resize(file.size() + 10);
    EXPECT_EQ(read_texture_model(with_new_checksum(file), "m"), read_texture_model(stored_model(), "m"));
}

TEST(TextureFile, AnyFileThatParsesRendersBoundedSound) {
    int parsed = 0;
    check_property(
        [&](std::uint64_t seed) {
            Random random(seed);
            Bytes file = stored_model();
            for (std::uint64_t runs = 1 + random.below(4); runs > 0; --runs) {
                const auto value = std::array<std::uint64_t, 5>{0, 127, 128, 255, random.bits()}[random.below(5)];
                const std::size_t at = random.below(file.size());
                std::fill_n(&file[at], std::min(1 + random.below(30), file.size() - at), value & 0xffU);
            }
            file = with_new_checksum(file);
            if (refusal(file) == "no error") {
                ++parsed;
                const RenderSettings settings{.seed = seed, .density = 3, .din = max_din_scale};
                RC_ASSERT(is_within(rendered(read_texture_model(file, "m"), 0.3, settings), 1));
            }
        },
        300);
    EXPECT_GT(parsed, 50);
}

TEST(TextureFile, TheMostExtremeCodesRenderBoundedSoundAtEitherEndOfTheRates) {
    for (const auto& [rate, code] : {std::pair{min_texture_rate, -128}, {max_texture_rate, 127}}) {
        const Bytes greatest(Framing(rate).band_layout().count, 255);
        TextureModel model{
            .rate = rate, .channels = {{32767, -32768}}, .din_levels = greatest, .event_levels = greatest};
        model.drifts.fill({255, greatest});
        model.colours.emplace_back().fill(static_cast<ReflectionCode>(code));
        model.envelopes.emplace_back().fill(static_cast<ReflectionCode>(code));
        model.classes = {{1'000'000, {{{.gain = max_event_gain}}}}};
        ASSERT_EQ(read_texture_model(write_texture_model(model), "m"), model);
        EXPECT_TRUE(is_within(rendered(model, 0.05, {.din = max_din_scale}), 1)) << rate;
    }
}

}  // namespace
}  // namespace ghostnote::testing
