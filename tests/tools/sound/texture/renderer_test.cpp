#include "tools/sound/texture/renderer.hpp"

#include <array>
#include <cmath>
#include <utility>

#include <gmock/gmock.h>

#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/textures.hpp"
#include "tests/tools/sound/texture/rendered.hpp"
#include "tools/sound/texture/fit.hpp"

namespace ghostnote::testing {
namespace {

TEST(TextureRenderer, DensityAndDinScaleTheirOwnParts) {
    const TextureModel model = fit_texture(crackle(3, low_rate), "crackle");
    const double events_db = level_db(rendered(model, 60, {.din = 0}));
    EXPECT_NEAR(level_db(rendered(model, 60, {.density = 0.5, .din = 0})) - events_db, -3, 0.7);
    EXPECT_NEAR(level_db(rendered(model, 60, {.density = 2.5, .din = 0})) - events_db, 4, 0.7);
    const double din_db = level_db(rendered(model, 5, {.density = 0}));
    EXPECT_NEAR(din_db, -52.8, 1.5);
    EXPECT_NEAR(level_db(rendered(model, 5, {.density = 0, .din = 2})) - din_db, 6.02, 0.01);
    EXPECT_EQ(peak(rendered(model, 1, {.density = 0, .din = 0})), 0);
}

TEST(TextureRenderer, EachClassArrivesAtItsRateWithExponentialGaps) {
    const TextureModel model{.classes = {{3600, {{{.gain = 0}}}}, {900, {{{.gain = 1}}}}}};
    EventSchedule schedule(model, 1, 1);
    std::array<int, 2> counts{};
    int long_gaps = 0;
    for (int hop = 0, last = 0; hop < 337'500; ++hop) {  // An hour, with a mean gap of 75 hops.
        if (const EventFrame* frame = schedule.next()) {
            ++counts[frame->gain];
            long_gaps += hop - std::exchange(last, hop) > 75 ? 1 : 0;
        }
    }
    EXPECT_NEAR(counts[0], 3600, 20);
    EXPECT_NEAR(counts[1], 900, 10);
    EXPECT_NEAR(long_gaps / 4500.0, std::exp(-1), 0.03);
}

TEST(TextureRenderer, OnlyTheSeedDecidesTheSound) {
    const TextureModel model = fit_texture(crackle(1, low_rate), "crackle");
    EXPECT_EQ(model, fit_texture(crackle(1, low_rate), "crackle"));
    const std::vector<float> whole = rendered(model, 3, {.seed = 7});
    std::vector<float> pieces(whole.size());
    TextureRenderer renderer(model, {.seed = 7});
    for (std::size_t start = 0; start < pieces.size(); start += 250) {
        renderer.render(std::span(pieces).subspan(start, 250));
    }
    EXPECT_EQ(pieces, whole);
    EXPECT_LT(std::abs(correlation(whole, rendered(model, 3, {.seed = 8}))), 0.1);
}

}  // namespace
}  // namespace ghostnote::testing
