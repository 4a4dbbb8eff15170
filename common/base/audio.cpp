#include "common/base/audio.hpp"

#include <algorithm>
#include <numeric>

namespace ghostnote {

std::size_t MemorySource::read(std::span<float> interleaved) {
    const std::size_t count = std::min(interleaved.size(), rest_.size());
    std::copy_n(rest_.begin(), count, interleaved.begin());
    rest_ = rest_.subspan(count);
    return count / channels_;
}

void mix_to_mono(std::span<const float> interleaved, int channels, std::span<float> mono) {
    for (std::size_t i = 0; i < mono.size(); ++i) {
        const auto sample = interleaved.subspan(i * channels, channels);
        mono[i] = std::accumulate(sample.begin(), sample.end(), 0.0F) / static_cast<float>(channels);
    }
}

void change_channels(std::span<const float> interleaved, int channels, std::span<float> changed) {
    if (channels == max_channels) {
        mix_to_mono(interleaved, channels, changed);
        return;
    }
    for (std::size_t i = 0; i < changed.size(); ++i) {
        changed[i] = interleaved[i / max_channels];
    }
}

}  // namespace ghostnote
