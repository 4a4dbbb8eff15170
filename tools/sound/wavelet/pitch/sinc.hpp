#pragma once

#include <algorithm>
#include <span>
#include <vector>

namespace ghostnote::wavelet {

/// Reads a sound between its samples, with a windowed sinc. Resampling libraries keep their own account of time; a
/// time warp must name the very instant of each sample, in both directions.
class SincReader {
public:
    static constexpr int taps = 64;

    template <typename Sample>
    explicit SincReader(std::span<const Sample> sound) : padded_(sound.size() + 2 * std::size_t{taps}) {
        std::ranges::transform(sound, padded_.begin() + taps, [](Sample sample) { return static_cast<float>(sample); });
    }

    /// Silence lies beyond the sound's ends.
    [[nodiscard]] float at(double time) const;

private:
    std::vector<float> padded_;
};

}  // namespace ghostnote::wavelet
