#include "tools/sound/wavelet/render.hpp"

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/models.hpp"

namespace ghostnote::wavelet {
namespace {

using testing::density_db;
using testing::snr_db;
using testing::synthetic_note;

TEST(NoteParts, AddUpToTheWhole) {
    const NoteModel model = model_of(synthetic_note({.hz = 700, .seconds = 0.4, .rate = 8'000}), {.ratio = 10});
    const auto sum_of = [&model](const std::vector<Parts>& parts) {
        std::vector<float> sum(model.samples);
        for (const Parts& part : parts) {
            add_scaled(sum, render_note(model, part).interleaved, 1);
        }
        return sum;
    };
    EXPECT_GT(snr_db(sum_of({Parts{}}), sum_of({{true, false, false}, {false, true, false}, only_noise})), 100);

    std::vector<Parts> scales(model.levels(), only_noise);
    std::vector<Parts> sidebands(model.warp.period, only_noise);
    for (int scale = 1; scale <= model.levels(); ++scale) {
        scales[scale - 1].scale = scale;
    }
    for (int sideband = 0; sideband < model.warp.period; ++sideband) {
        sidebands[sideband].sideband = sideband;
    }
    EXPECT_GT(snr_db(sum_of({only_noise}), sum_of(scales)), 100);
    EXPECT_GT(snr_db(sum_of({only_noise}), sum_of(sidebands)), 100);
}

TEST(NoteParts, AScaleOrASidebandLiesWhereItsNumberSays) {
    const NoteModel model = model_of(synthetic_note({.hz = 400, .vibrato_cents = 0, .last_harmonic = 8}));
    const Audio under_third = render_note(model, {false, false, true, std::nullopt, 5});
    EXPECT_GT(density_db(under_third, 1050, 1150, 5), density_db(under_third, 1250, 1350, 5) + 5);
    EXPECT_GT(density_db(under_third, 1050, 1150, 5), density_db(under_third, 1800, 2200, 5) + 25);

    const Audio first = render_note(model, {false, false, true, 1});
    const Audio third = render_note(model, {false, false, true, 3});
    EXPECT_GT(density_db(first, 1350, 1450, 5), density_db(first, 1230, 1245, 5) + 25);
    EXPECT_GT(density_db(third, 1230, 1245, 5), density_db(third, 1350, 1450, 5) + 25);
}

TEST(NoteParts, TheSeedChangesOnlyTheNoise) {
    const NoteModel model =
        model_of(synthetic_note({.seconds = 0.5, .last_harmonic = 10}), {.model = {.keep_outliers = false}});
    EXPECT_EQ(render_note(model, {}, 7).interleaved, render_note(model, {}, 7).interleaved);
    EXPECT_GT(snr_db(render_note(model, {}, 7).interleaved, render_note(model, {}, 8).interleaved), 25);
    EXPECT_NEAR(snr_db(render_note(model, only_noise, 7).interleaved, render_note(model, only_noise, 8).interleaved),
                -3, 1);
}

}  // namespace
}  // namespace ghostnote::wavelet
