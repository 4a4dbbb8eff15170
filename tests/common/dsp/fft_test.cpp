#include "common/dsp/fft.hpp"

#include <numbers>
#include <vector>

#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(RealFft, InverseUndoesForward) {
    check_property([](std::uint64_t seed) {
        RealFft<float> fft(2 * *rc::gen::inRange<std::size_t>(1, 600));
        const std::vector<float> signal = white_noise(*rc::gen::inRange<std::size_t>(1, fft.size() + 1), seed);
        std::vector<std::complex<float>> spectrum(fft.bins());
        std::vector<float> back(signal.size());
        fft.forward(signal, spectrum);
        fft.inverse(spectrum, back);
        RC_ASSERT(snr_db(signal, back) > 100);
    });
}

/// Against the DFT's definition, for sizes with each kind of factor.
template <typename Real>
void expect_the_dft(double tolerance) {
    for (const std::size_t size : {2, 4, 6, 10, 16, 32, 120, 154, 480, 1024}) {
        const std::vector<float> noise = white_noise(size, size, 1);
        const std::vector<Real> signal(noise.begin(), noise.end());
        RealFft<Real> fft(size);
        std::vector<std::complex<Real>> spectrum(fft.bins());
        fft.forward(signal, spectrum);
        for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
            std::complex<double> error = spectrum[bin];
            for (std::size_t i = 0; i < size; ++i) {
                const double turns = static_cast<double>(i * bin % size) / static_cast<double>(size);
                error -= static_cast<double>(signal[i]) * std::polar(1.0, -2 * std::numbers::pi * turns);
            }
            ASSERT_LT(std::abs(error), tolerance) << "bin " << bin << " of " << size;
        }
    }
}

TEST(RealFft, IsTheDft) {
    expect_the_dft<float>(1e-4);
    expect_the_dft<double>(1e-12);
}

}  // namespace
}  // namespace ghostnote::testing
