#include "common/files/downmix.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

namespace ghostnote {
namespace {

using enum Speaker;

std::pair<float, float> stereo_gains(Speaker speaker) {
    constexpr float half_power = std::numbers::sqrt2_v<float> / 2;
    switch (speaker) {
    case left:
        return {1, 0};
    case right:
        return {0, 1};
    case centre:
        return {half_power, half_power};
    case surround_left:
        return {half_power, 0};
    case surround_right:
        return {0, half_power};
    case surround_centre:
    case low:
        break;
    }
    return {0.5F, 0.5F};
}

}  // namespace

std::vector<Speaker> wav_speakers(int channels) {
    switch (channels) {
    case 3:
        return {left, right, centre};
    case 4:
        return {left, right, surround_left, surround_right};
    case 5:
        return {left, right, centre, surround_left, surround_right};
    case 6:
        return {left, right, centre, low, surround_left, surround_right};
    case 7:
        return {left, right, centre, low, surround_centre, surround_left, surround_right};
    case 8:
        return {left, right, centre, low, surround_left, surround_right, surround_left, surround_right};
    default:
        break;
    }
    // With no convention to go by, take them as stereo pairs.
    std::vector<Speaker> speakers(channels, centre);
    for (int i = 0; i + 1 < channels; i += 2) {
        speakers[i] = left;
        speakers[i + 1] = right;
    }
    return speakers;
}

std::vector<Speaker> vorbis_speakers(int channels) {
    switch (channels) {
    case 3:
        return {left, centre, right};
    case 5:
        return {left, centre, right, surround_left, surround_right};
    case 6:
        return {left, centre, right, surround_left, surround_right, low};
    case 7:
        return {left, centre, right, surround_left, surround_right, surround_centre, low};
    case 8:
        return {left, centre, right, surround_left, surround_right, surround_left, surround_right, low};
    default:
        return wav_speakers(channels);
    }
}

Downmix::Downmix(std::span<const Speaker> speakers) {
    for (const Speaker speaker : speakers) {
        const auto [to_left, to_right] = stereo_gains(speaker);
        left_.push_back(to_left);
        right_.push_back(to_right);
    }
    const float peak = std::max(std::reduce(left_.begin(), left_.end()), std::reduce(right_.begin(), right_.end()));
    for (std::size_t i = 0; i < speakers.size(); ++i) {
        left_[i] /= peak;
        right_[i] /= peak;
    }
}

void Downmix::mix(std::span<const float> interleaved, std::span<float> stereo) const {
    for (std::size_t i = 0; i < stereo.size() / 2; ++i) {
        const auto sample = interleaved.subspan(i * left_.size(), left_.size());
        stereo[2 * i] = std::inner_product(sample.begin(), sample.end(), left_.begin(), 0.0F);
        stereo[2 * i + 1] = std::inner_product(sample.begin(), sample.end(), right_.begin(), 0.0F);
    }
}

}  // namespace ghostnote
