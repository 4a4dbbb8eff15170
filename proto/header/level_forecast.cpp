#include "proto/header/level_forecast.hpp"

#include <algorithm>
#include <cstdlib>

namespace ghostnote {
namespace {

constexpr std::int64_t weight_one = 65536;
constexpr std::int64_t max_weight = 4 * weight_one;
constexpr int mean_one = 256;
constexpr int bands = level_bands;

// Each estimate moves by its error divided by one of these.
constexpr int own_slowness = 32;
constexpr int shared_slowness = 64;
constexpr int mean_memory = 16;
constexpr int error_memory = 32;

}  // namespace

int LevelForecast::swing(int frame, int band) const {
    const bool exists = frame >= 0 && band >= 0 && band < bands;
    return exists ? unit * frames_[frame].levels[band] - means_[band] / mean_one : 0;
}

int LevelForecast::swing_at_pointer(int frame, int band) const {
    const int lag = frames_[frame_].lag;
    const int later = frame - lag / frame_samples;
    const int part = lag % frame_samples;
    if (lag == 0 || frame_ - lag / frame_samples < 2) {
        return 0;
    }
    return (swing(later, band) * (frame_samples - part) + swing(later - 1, band) * part) / frame_samples;
}

int LevelForecast::forecast(int frame, int band) {
    frame_ = frame;
    band_ = band;
    if (frame == 0) {
        return forecast_ = band == 0 ? 0 : unit * frames_[0].levels[band - 1];
    }
    inputs_ = {swing(frame - 1, band),
               swing(frame, band - 1),
               swing(frame - 1, band - 1),
               swing(frame - 1, band + 1),
               swing(frame - 2, band),
               swing(frame, band - 2),
               swing_at_pointer(frame, band),
               swing_at_pointer(frame, band - 1),
               swing_at_pointer(frame - 1, band),
               unit * (frames_[frame].ceiling.height - frames_[frame - 1].ceiling.height) / 2,
               frames_[frame].hit ? unit : 0};
    std::int64_t sum = 0;
    for (std::size_t i = 0; i < input_count; ++i) {
        sum += (shared_weights_[i] + band_weights_[band][i]) * inputs_[i];
    }
    forecast_ =
        std::clamp(means_[band] / mean_one + static_cast<int>(sum / weight_one), 0, unit * LevelScale::max_level);
    return forecast_;
}

void LevelForecast::learn(int level) {
    if (frame_ == 0) {
        means_[band_] = mean_one * unit * level;
        mean_errors_[band_] = mean_one * unit / 2;
        return;
    }
    const int error = unit * level - forecast_;
    std::int64_t energy = 4 * unit * unit;
    for (const int input : inputs_) {
        energy += input * input;
    }
    const std::int64_t step = weight_one * error * mean_one / energy;
    for (std::size_t i = 0; i < input_count; ++i) {
        const std::int64_t change = step * inputs_[i] / mean_one;
        std::int64_t& own = band_weights_[band_][i];
        own = std::clamp(own + change / own_slowness, -max_weight, max_weight);
        shared_weights_[i] = std::clamp(shared_weights_[i] + change / shared_slowness, -max_weight, max_weight);
    }
    last_errors_[band_] = std::abs(error);
    mean_errors_[band_] += (mean_one * std::abs(error) - mean_errors_[band_]) / error_memory;
    if (band_ == bands - 1) {
        for (int band = 0; band < bands; ++band) {
            means_[band] += (mean_one * unit * frames_[frame_].levels[band] - means_[band]) / mean_memory;
        }
    }
}

int LevelForecast::recent_error() const {
    const int below = last_errors_[std::max(band_ - 1, 0)];
    return (5 * mean_errors_[band_] / mean_one + 2 * below + last_errors_[band_]) / 8;
}

}  // namespace ghostnote
