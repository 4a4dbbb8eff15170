#include "common/conceal/levels.hpp"

#include <algorithm>
#include <functional>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {

LevelMeter::LevelMeter() : meter_(level_layout, tukey_window(block, frame_samples / 2), block) {}

BandValues LevelMeter::measure(const Excerpt& sound) {
    constexpr float least_power = 1e-14F;
    BandValues sum;
    sum.fill(least_power);
    for (int channel = 0; channel < sound.channels(); ++channel) {
        BandValues powers;
        meter_.measure(sound.at(channel, start, block), powers);
        std::ranges::transform(sum, powers, sum.begin(), std::plus{});
    }
    return sum;
}

BandMixer::BandMixer()
    : fft_(block),
      bands_(level_layout, block),
      gains_(fft_.bins()),
      sum_(fft_.bins()),
      samples_(block),
      edge_fade_(fade_in(overlap_samples)) {}

void BandMixer::analyse(const Excerpt& sound, int channel, Spectrum& spectrum) {
    fft_.forward(sound.at(channel, start, block), spectrum);
}

void BandMixer::add(const Spectrum& spectrum, const BandValues& gains) {
    bands_.spread(gains, gains_);
    add_scaled(sum_, spectrum, gains_);
}

void BandMixer::finish(std::span<float> stretch) {
    fft_.inverse(sum_, samples_);
    const std::span<float> mix = std::span(samples_).subspan(-start, stretch.size());
    fade_edges(mix, edge_fade_);
    add_scaled(stretch, mix, 1);
    std::ranges::fill(sum_, 0.0F);
}

}  // namespace ghostnote
