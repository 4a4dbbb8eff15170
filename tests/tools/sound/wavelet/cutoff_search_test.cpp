#include "tools/sound/wavelet/cutoff_search.hpp"

#include <cmath>
#include <numbers>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tools/sound/wavelet/transform.hpp"

namespace ghostnote::wavelet {
namespace {

TEST(CutoffSearch, FindsTheStepInASidebandsSpectrum) {
    // Tones of random phase, which are 30 dB stronger under 0.4 of the sideband than above it.
    Coefficients frames(1024, 4);
    Random random(1);
    for (int column = 0; column < frames.columns(); ++column) {
        for (int tone = 0; tone < 300; ++tone) {
            const double phase = 2 * std::numbers::pi * random.uniform();
            for (int row = 0; row < frames.rows(); ++row) {
                frames(row, column) += (tone < 120 ? 30 : 1) * std::cos(phase + std::numbers::pi * row * tone / 300);
            }
        }
    }
    const SidebandSpectra spectra(frames);
    const std::vector<double> cutoffs = spectra.fit_cutoffs(1);
    EXPECT_THAT(cutoffs, ::testing::ElementsAre(::testing::DoubleNear(0.41, 0.015)));
    EXPECT_LT(spectra.misfit_db(cutoffs), spectra.misfit_db(octave_cutoffs(1)) - 1.5);
}

}  // namespace
}  // namespace ghostnote::wavelet
