#include "common/dsp/lpc.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;
using Values = std::vector<double>;

Values random_values(Random& random, std::size_t count, double limit) {
    Values values(count);
    for (double& value : values) {
        value = limit * (2 * random.uniform() - 1);
    }
    return values;
}

Values direct_of(const Values& reflection) {
    Values direct(reflection.size());
    reflection_to_direct(reflection, direct);
    return direct;
}

bool are_close(const Values& a, const Values& b) {
    return ::testing::Matches(Pointwise(DoubleNear(1e-7), a))(b);
}

std::complex<double> transform_at(const Values& signal, double radians) {
    std::complex<double> sum;
    for (std::size_t i = 0; i < signal.size(); ++i) {
        sum += signal[i] * std::polar(1.0, -radians * static_cast<double>(i));
    }
    return sum;
}

TEST(Lpc, AutocorrelationIsZeroBeyondTheSignal) {
    Values lags(5, 9);
    autocorrelate(std::vector<float>{1, 2, 3}, lags);
    EXPECT_THAT(lags, ElementsAre(14, 8, 3, 0, 0));
}

TEST(Lpc, LevinsonRecoversTheFilterThatShapedANoise) {
    const Values reflection{-0.8, 0.5, 0.3};
    const std::vector<float> noise = white_noise(100'000, 1, 1);
    Values signal(noise.begin(), noise.end());
    Values state(3);
    synthesis_filter(reflection, state, signal);

    Values lags(4);
    Values found(3);
    Values direct(3);
    autocorrelate(std::vector<float>(signal.begin(), signal.end()), lags);
    EXPECT_NEAR(levinson(lags, found, direct), 100'000, 2'000);
    EXPECT_THAT(found, Pointwise(DoubleNear(0.01), reflection));
    EXPECT_TRUE(are_close(direct, direct_of(found)));
}

TEST(Lpc, SingularLagsGiveAStableFilter) {
    for (const Values& lags : {Values{0, 0, 0}, Values{1, 1, 1}, Values{1, 2, 3}, Values{NAN, 0, 0}}) {
        Values reflection(2, 9);
        Values direct(2, 9);
        levinson(lags, reflection, direct);
        EXPECT_THAT(reflection, ElementsAre(0, 0));
        EXPECT_THAT(direct, ElementsAre(0, 0));
    }
}

TEST(Lpc, TheAnalysisFiltersImpulseResponseIsTheDirectForm) {
    const Values reflection{0.5, -0.4, 0.25};
    const Values direct = direct_of(reflection);
    Values signal{1, 0, 0, 0, 0};
    Values state(3);
    analysis_filter(reflection, state, signal);
    EXPECT_TRUE(are_close(signal, {1, direct[0], direct[1], direct[2], 0}));
}

TEST(Lpc, SynthesisUndoesAnalysisAcrossBlocks) {
    check_property([](std::uint64_t seed) {
        Random random(seed);
        const Values reflection = random_values(random, random.below(20), 0.8);
        const Values original = random_values(random, 200, 1);
        Values signal = original;
        for (const auto filter : {analysis_filter, synthesis_filter}) {
            Values state(reflection.size());
            const std::size_t cut = random.below(signal.size());
            filter(reflection, state, std::span(signal).first(cut));
            filter(reflection, state, std::span(signal).subspan(cut));
        }
        RC_ASSERT(are_close(signal, original));
    });
}

TEST(Lpc, TheWarpedFilterHasThePlainResponseAtTheWarpedFrequency) {
    const Values reflection{-0.6, 0.4, 0.2, -0.3};
    Values polynomial = direct_of(reflection);
    polynomial.insert(polynomial.begin(), 1);
    for (const double warp : {-0.4, 0.0, 0.7}) {
        Values response(4000);
        response[0] = 1;
        Values state(reflection.size());
        warped_synthesis_filter(reflection, warp, state, response);
        for (const double radians : {0.0, 0.1, 1.0, std::numbers::pi}) {
            const double warped = warp_frequency(radians, warp);
            EXPECT_LT(std::abs(transform_at(response, radians) * transform_at(polynomial, warped) - 1.0), 1e-6);
            EXPECT_NEAR(warp_frequency(warped, -warp), radians, 1e-12);
        }
    }
}

}  // namespace
}  // namespace ghostnote::testing
