#include "common/dsp/fft.hpp"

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

}  // namespace
}  // namespace ghostnote::testing
