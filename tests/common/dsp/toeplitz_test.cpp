#include "common/dsp/toeplitz.hpp"

#include <cmath>
#include <cstdlib>

#include "common/dsp/lpc.hpp"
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

}  // namespace
}  // namespace ghostnote::testing
