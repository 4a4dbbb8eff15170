#include "client/playout/output_mixer.hpp"

#include <algorithm>

namespace ghostnote {

float OutputMixer::Ramp::step() {
    constexpr float largest_step = 1.0F / ramp_samples;
    value = std::clamp(target, value - largest_step, value + largest_step);
    return value;
}

void OutputMixer::mix(std::span<const float> repaired, std::span<const float> stock, int channels,
                      std::span<float> mixed) {
    const std::span<const float> other = stock.empty() ? repaired : stock;
    for (std::size_t first = 0; first < mixed.size(); first += channels) {
        const float share = stock_share_.step();
        const float gain = gain_.step();
        for (std::size_t i = first; i < first + channels; ++i) {
            mixed[i] = gain * ((1 - share) * repaired[i] + share * other[i]);
        }
    }
}

}  // namespace ghostnote
