#include "tools/sound/extend/sola.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/window.hpp"

namespace ghostnote {

Sola::Sola(int rate, int channels)
    : channels_(channels),
      grain_(rate * 30 / 1000),
      slack_(rate * 8 / 1000),
      fade_(fade_in(rate * 10 / 1000)),
      aligner_(fade_.size() + 2 * slack_) {}

std::vector<float> Sola::append(std::span<const float> sound, Stretch passage, SampleIndex length) {
    const SampleIndex grains = length == passage.length() ? 1 : (length + grain_ - 1) / grain_;
    std::vector<float> out(length * channels_);
    for (SampleIndex grain = 0; grain < grains; ++grain) {
        const Stretch place{grain * length / grains, (grain + 1) * length / grains};
        join(sound, passage.start + grain * passage.length() / grains,
             std::span(out).subspan(place.start * channels_, place.length() * channels_));
    }
    return out;
}

void Sola::join(std::span<const float> sound, SampleIndex start, std::span<float> out) {
    const std::size_t overlap = fade_.size() * channels_;
    if (!tail_.empty()) {
        const auto searched = sound.subspan((start - slack_) * channels_, overlap + 2 * slack_ * channels_);
        start += static_cast<SampleIndex>(aligner_.align(mono(tail_), mono(searched))) - slack_;
    }
    const auto grain = sound.subspan(start * channels_, out.size() + overlap);
    std::ranges::copy(grain.first(out.size()), out.begin());

    // Like sounds add in amplitude and unlike ones in power, so the fade's gain follows their correlation.
    const float likeness = std::max(0.0F, correlation(tail_, grain.first(tail_.size())));
    for (std::size_t i = 0; i < tail_.size(); ++i) {
        const float rising = fade_[i / channels_];
        const float falling = 1 - rising;
        out[i] = (rising * out[i] + falling * tail_[i]) / std::sqrt(1 - 2 * (1 - likeness) * rising * falling);
    }
    tail_.assign(grain.last(overlap).begin(), grain.last(overlap).end());
}

std::vector<float> Sola::mono(std::span<const float> interleaved) const {
    std::vector<float> mixed(interleaved.size() / channels_);
    mix_to_mono(interleaved, channels_, mixed);
    return mixed;
}

}  // namespace ghostnote
