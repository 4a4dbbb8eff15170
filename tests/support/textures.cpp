#include "tests/support/textures.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {

Audio crackle(double seconds, int rate) {
    Audio audio{.rate = rate, .interleaved = std::vector<float>(std::lround(seconds * rate))};
    Random random(1);
    float din = 0;
    for (float& sample : audio.interleaved) {
        sample = din = 0.9F * din + 0.001F * random.noise();
    }
    const std::size_t period = rate / 10;
    for (std::size_t start = 0; start + period <= audio.samples(); start += period) {
        const auto burst = std::span(audio.interleaved).subspan(start + random.below(period / 2), rate / 500);
        add_scaled(burst, white_noise(burst.size(), random.bits()), 1.0F);
    }
    return audio;
}

double brightness_db(std::span<const float> signal) {
    std::vector<float> steps(signal.size());
    std::adjacent_difference(signal.begin(), signal.end(), steps.begin());
    return level_db(steps) - level_db(signal);
}

double concentration(std::span<const float> signal, std::size_t block, double share) {
    std::vector<double> energies;
    for (std::size_t start = 0; start + block <= signal.size(); start += block) {
        energies.push_back(energy(signal.subspan(start, block)));
    }
    std::ranges::sort(energies, std::greater{});
    const auto strongest = std::lround(share * static_cast<double>(energies.size()));
    return std::reduce(energies.begin(), energies.begin() + strongest) / std::reduce(energies.begin(), energies.end());
}

bool is_within(std::span<const float> signal, float amplitude) {
    return std::ranges::all_of(signal, [amplitude](float sample) { return std::abs(sample) <= amplitude; });
}

}  // namespace ghostnote::testing
