#include "tools/sound/texture/calibrate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "tools/sound/texture/renderer.hpp"

namespace ghostnote {
namespace {

constexpr int trials = 7;
constexpr float compression = 0.15F;  // Loudness, here, is this power of a band's power.
constexpr float inaudible = 1e-9F;    // Of the whole sound's power.
constexpr float largest_step_db = 9;
constexpr float deepest_flutter_db = 3;
constexpr float share_of_contrast = 0.3F;
constexpr float least_correlation = 0.02F;  // Neighbouring bands overlap, so they never drift quite apart.
constexpr std::size_t speeds = flutter_hops.size();
constexpr std::size_t coherence_bands = 4;  // Coherence is measured this far apart, where the bands do not overlap.

/// A value for each band and hop.
using Tracks = std::vector<std::vector<float>>;

/// How the loudness of a band behaves. Swings are in dB of power, to first order.
struct BandStatistics {
    float mean_db = 0;
    float contrast_db = 0;                   ///< Of its loudest tenth over its quietest two fifths.
    std::array<float, speeds> variance{};    ///< At about the speed of each flutter.
    std::array<float, speeds> covariance{};  ///< With the band `coherence_bands` below.
};

float mean(std::span<const float> values) {
    return static_cast<float>(std::reduce(values.begin(), values.end(), 0.0) / static_cast<double>(values.size()));
}

Tracks loudness_tracks(std::span<const float> signal, const Framing& framing, float floor) {
    BandMeter meter(framing.band_layout(), hann_window(framing.fft_size()), framing.fft_size());
    std::vector<float> powers(meter.bands().count());
    std::vector<float> block(meter.block_size());
    Tracks tracks(powers.size());
    const float offset = mean(signal);
    for (std::size_t start = 0; start + block.size() <= signal.size(); start += framing.hop()) {
        std::ranges::transform(signal.subspan(start, block.size()), block.begin(), [=](float x) { return x - offset; });
        meter.measure(block, powers);
        for (std::size_t band = 0; band < powers.size(); ++band) {
            tracks[band].push_back(std::pow(powers[band] + floor, compression));
        }
    }
    return tracks;
}

/// Splits a track, less its mean, into one part for each flutter. The parts meet half-way between their speeds.
std::array<std::vector<float>, speeds> split_by_speed(std::vector<float> rest) {
    const float centre = mean(rest);
    const float db_per_unit = 10 / std::log(10.0F) / compression / centre;
    std::ranges::transform(rest, rest.begin(), [=](float value) { return (value - centre) * db_per_unit; });
    std::array<std::vector<float>, speeds> parts;
    for (std::size_t speed = 0; speed + 1 < speeds; ++speed) {
        const float step = 1 - std::exp(-1 / std::sqrt(flutter_hops[speed] * flutter_hops[speed + 1]));
        parts[speed] = rest;
        float smooth = 0;
        const auto follow = [&](float& value) { value = smooth += step * (value - smooth); };
        std::for_each(rest.begin(), rest.end(), follow);
        std::for_each(rest.rbegin(), rest.rend(), follow);
        add_scaled(parts[speed], rest, -1.0F);
    }
    parts.back() = std::move(rest);
    return parts;
}

std::vector<BandStatistics> measure(std::span<const float> signal, const Framing& framing, float floor) {
    Tracks tracks = loudness_tracks(signal, framing, floor);
    std::vector<BandStatistics> bands(tracks.size());
    std::vector<std::array<std::vector<float>, speeds>> parts;
    for (std::size_t band = 0; band < bands.size(); ++band) {
        const std::span<float> track = tracks[band];
        const auto hops = static_cast<float>(track.size());
        parts.push_back(split_by_speed(tracks[band]));
        for (std::size_t speed = 0; speed < speeds; ++speed) {
            bands[band].variance[speed] = energy(parts[band][speed]) / hops;
            if (band >= coherence_bands) {
                bands[band].covariance[speed] = dot(parts[band][speed], parts[band - coherence_bands][speed]) / hops;
            }
        }
        std::ranges::sort(track);
        bands[band].mean_db = power_to_db(mean(track)) / compression;
        const float quiet = mean(track.first(track.size() * 2 / 5));
        bands[band].contrast_db = power_to_db(mean(track.last(track.size() / 10)) / quiet) / compression;
    }
    return bands;
}

void shift(LevelCode& level, float db) {
    if (level != 0) {
        level = nearest_code(level + std::clamp(db, -largest_step_db, largest_step_db) / level_step_db);
    }
}

/// Both parts move by the error in the mean. `contrast_step` of the error in the range from quiet to loud also pulls
/// the din and the events apart.
void correct_levels(TextureModel& model, float contrast_step, std::span<const BandStatistics> wanted,
                    std::span<const BandStatistics> got) {
    for (std::size_t band = 0; band < wanted.size(); ++band) {
        const float error_db = wanted[band].mean_db - got[band].mean_db;
        const float apart_db = contrast_step * (wanted[band].contrast_db - got[band].contrast_db);
        shift(model.din_levels[band], error_db - apart_db);
        shift(model.event_levels[band], error_db + apart_db);
    }
}

/// Adds to a flutter the variance that is missing at its speed, and the covariance.
void correct_flutter(Flutter& flutter, std::size_t speed, std::span<const BandStatistics> wanted,
                     std::span<const BandStatistics> got) {
    const auto apart = static_cast<float>(coherence_bands);
    const float correlation = std::pow(static_cast<float>(flutter.coherence) / 256, apart);
    const float step = speed == 0 ? 2 : 1.2F;  // The meter smooths away about half of the fastest flutter.
    float variances = 0;
    float covariances = 0;
    for (std::size_t band = 0; band < wanted.size(); ++band) {
        const float before = std::pow(flutter_step_db * static_cast<float>(flutter.depths[band]), 2.0F);
        const float missing = wanted[band].variance[speed] - got[band].variance[speed];
        const float after = std::clamp(before + step * missing, 0.0F, deepest_flutter_db * deepest_flutter_db);
        flutter.depths[band] = nearest_code(std::sqrt(after) / flutter_step_db);
        if (band >= coherence_bands) {
            variances += after;
            covariances += correlation * before + step * (wanted[band].covariance[speed] - got[band].covariance[speed]);
        }
    }
    flutter.coherence = nearest_code(256 * std::pow(std::max(covariances / variances, least_correlation), 1 / apart));
}

}  // namespace

void calibrate(TextureModel& model, std::span<const float> original) {
    const Framing framing(model.rate);
    const float floor = inaudible * energy(original) / static_cast<float>(original.size());
    const std::vector<BandStatistics> wanted = measure(original, framing, floor);
    std::vector<float> sound(static_cast<std::size_t>(round_hops(model)) * framing.hop());
    for (int trial = 0; trial < trials; ++trial) {
        TextureRenderer(model, {.seed = ~static_cast<std::uint64_t>(trial)}).render(sound);
        const std::vector<BandStatistics> got = measure(sound, framing, floor);
        // The first trial finds the levels, which all else depends on, and the last puts them right again.
        const bool shapes = trial > 0 && trial + 1 < trials;
        correct_levels(model, shapes && !model.classes.empty() ? share_of_contrast : 0, wanted, got);
        for (std::size_t speed = 0; shapes && speed < speeds; ++speed) {
            correct_flutter(model.flutters[speed], speed, wanted, got);
        }
    }
}

}  // namespace ghostnote
