#include "common/model/texture/framing.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/dsp/decibels.hpp"

namespace ghostnote {
namespace {

constexpr float lowest_level_db = -150;
constexpr double lowest_band_hz = 25;
constexpr double band_spacing_erb = 1.1;

/// The first size from 20 ms up that is a power of two, or three times one.
std::size_t frame_size(int rate) {
    const auto least = static_cast<std::size_t>(rate / 50);
    const std::size_t power = std::bit_ceil(least);
    return power / 4 * 3 >= least ? power / 4 * 3 : power;
}

}  // namespace

Framing::Framing(int samples_per_second, std::size_t frames_per_filter)
    : rate(samples_per_second), frame(frame_size(rate)), taps(frame * frames_per_filter) {}

BandLayout Framing::band_layout() const {
    const double highest_hz = rate / 2.0;
    const double steps = (hz_to_erb(highest_hz) - hz_to_erb(lowest_band_hz)) / band_spacing_erb;
    return {.count = static_cast<std::size_t>(steps) + 1,
            .lowest_hz = lowest_band_hz,
            .highest_hz = highest_hz,
            .open_ended = true,
            .rate = rate};
}

LevelCode level_code(double power) {
    return nearest_code((10 * std::log10(power) - lowest_level_db) / level_step_db);
}

float level_power(LevelCode code) {
    return code == 0 ? 0 : db_to_power(lowest_level_db + level_step_db * static_cast<float>(code));
}

std::uint8_t nearest_code(double value, std::uint8_t most) {
    return value > 0 ? static_cast<std::uint8_t>(std::lround(std::min<double>(value, most))) : 0;
}

}  // namespace ghostnote
