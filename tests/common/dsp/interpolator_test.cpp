#include "common/dsp/interpolator.hpp"

#include <cmath>
#include <vector>

#include <gtest/gtest.h>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(ToeplitzSolver, ItsSolutionGivesBackTheRightHandSide) {
    check_property([](std::uint64_t seed) {
        const int size = *rc::gen::inRange(1, 150);
        std::vector<double> row(size);
        autocorrelate(white_noise(200, seed), row);
        const std::vector<float> wanted = white_noise(size, seed + 1);
        std::vector<double> solution(wanted.begin(), wanted.end());

        ToeplitzSolver solver(size);
        solver.set_matrix(row);
        solver.solve(solution);

        for (int i = 0; i < size; ++i) {
            double sum = 0;
            for (int j = 0; j < size; ++j) {
                sum += row[std::abs(i - j)] * solution[j];
            }
            RC_ASSERT(std::abs(sum - wanted[i]) < 1e-9);
        }
    });
}

TEST(Interpolator, ContinuesTwoTonesFromBothEdgesOrFromOne) {
    std::vector<float> sound = sine(8000, 440);
    add_scaled(sound, sine(8000, 1234.5), 0.5F);
    const std::span<const float> all = sound;
    Autoregression model(4000);
    model.observe(all.first(4000));
    const std::span<const double> filter = model.fit();
    for (const auto edges : {Interpolator::Edges::both, Interpolator::Edges::first_only}) {
        Interpolator interpolator(1000, edges);
        interpolator.set_model(filter);
        std::vector<float> gap(1000);
        interpolator.fill(all.first(4000).last(Interpolator::reach), gap, all.subspan(5000, Interpolator::reach));
        EXPECT_GT(snr_db(all.subspan(4000, 1000), gap), edges == Interpolator::Edges::both ? 40 : 18);
    }
}

}  // namespace
}  // namespace ghostnote::testing
