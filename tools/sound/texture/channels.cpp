#include "tools/sound/texture/channels.hpp"

#include <algorithm>
#include <cmath>

namespace ghostnote {
namespace {

constexpr double cancelling_ratio = 4;  // Of the difference's power to the mean's.

std::int16_t mix_code(double gain) {
    return static_cast<std::int16_t>(std::lround(gain * ChannelMix::unity));
}

double inner_product(std::span<const float> a, std::span<const float> b) {
    double sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += static_cast<double>(a[i]) * b[i];
    }
    return sum;
}

/// (first channel + sign * last channel) / 2, less its mean.
std::vector<float> combine(const Audio& audio, float sign) {
    const auto channels = static_cast<std::size_t>(audio.channels);
    std::vector<float> out(audio.samples());
    double sum = 0;
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = (audio.interleaved[i * channels] + sign * audio.interleaved[(i + 1) * channels - 1]) / 2;
        sum += out[i];
    }
    const auto offset = static_cast<float>(sum / static_cast<double>(out.size()));
    std::ranges::transform(out, out.begin(), [offset](float sample) { return sample - offset; });
    return out;
}

}  // namespace

MainSound main_sound(const Audio& audio) {
    std::vector<float> main = combine(audio, 1);
    if (audio.channels == 1) {
        return {std::move(main), {ChannelMix{}}};
    }
    std::vector<float> other = combine(audio, -1);
    const bool cancels = inner_product(other, other) > cancelling_ratio * inner_product(main, main);
    if (cancels) {
        main.swap(other);
    }
    // The other signal is a share of the main one, plus a rest that the twin stands in for.
    const double power = std::max<double>(inner_product(main, main), level_power(1));
    const double share = inner_product(other, main) / power;
    const double rest = std::sqrt(std::max(0.0, inner_product(other, other) / power - share * share));
    const double sign = cancels ? -1 : 1;
    return {std::move(main),
            {{mix_code(1 + share), mix_code(rest)}, {mix_code(sign * (1 - share)), mix_code(-sign * rest)}}};
}

}  // namespace ghostnote
