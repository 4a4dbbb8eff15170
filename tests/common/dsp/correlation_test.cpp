#include "common/dsp/correlation.hpp"

#include <vector>

#include "common/dsp/vector.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(Aligner, FindsAQuietNoisyCopyToTheSample) {
    check_property([](std::uint64_t seed) {
        const std::vector<float> searched = white_noise(1500, seed);
        const auto offset = *rc::gen::inRange<std::size_t>(0, 1001);
        std::vector<float> wanted = white_noise(500, seed + 1, 0.005F);
        add_scaled(wanted, std::span(searched).subspan(offset), 0.1F);
        RC_ASSERT(Aligner(1500).align(wanted, searched) == offset);
    });
}

TEST(CrossCorrelator, SumsTheProductsOfItsPairsAndThenStartsAfresh) {
    const std::vector<float> wanted = white_noise(50, 1);
    const std::vector<float> searched = white_noise(80, 2);
    CrossCorrelator correlator(searched.size());
    for (const int pairs : {2, 1}) {
        for (int pair = 0; pair < pairs; ++pair) {
            correlator.add(wanted, searched);
        }
        std::vector<float> products(31);
        correlator.finish(products);
        for (std::size_t offset = 0; offset < products.size(); ++offset) {
            EXPECT_NEAR(products[offset], static_cast<float>(pairs) * dot(wanted, std::span(searched).subspan(offset)),
                        1e-5);
        }
    }
}

}  // namespace
}  // namespace ghostnote::testing
