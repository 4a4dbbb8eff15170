#include "tests/support/signals.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>

#include "common/base/audio.hpp"
#include "common/base/random.hpp"

namespace ghostnote::testing {

std::vector<float> sine(std::size_t samples, double hz, float amplitude) {
    std::vector<float> signal(samples);
    for (std::size_t i = 0; i < samples; ++i) {
        const double phase = 2 * std::numbers::pi * hz * static_cast<double>(i) / sample_rate;
        signal[i] = amplitude * static_cast<float>(std::sin(phase));
    }
    return signal;
}

std::vector<float> white_noise(std::size_t samples, std::uint64_t seed, float rms) {
    Random random(seed);
    std::vector<float> signal(samples);
    std::ranges::generate(signal, [&] { return rms * random.noise(); });
    return signal;
}

double level_db(std::span<const float> signal) {
    const double energy = std::inner_product(signal.begin(), signal.end(), signal.begin(), 0.0);
    return 10 * std::log10(energy / static_cast<double>(signal.size()) + 1e-30);
}

double snr_db(std::span<const float> original, std::span<const float> copy) {
    std::vector<float> difference(original.size());
    std::ranges::transform(original, copy, difference.begin(), std::minus{});
    return level_db(original) - level_db(difference);
}

}  // namespace ghostnote::testing
