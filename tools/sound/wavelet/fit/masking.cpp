#include "tools/sound/wavelet/fit/masking.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/bands.hpp"
#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/fit/rounding.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr double upward_db_per_erb = 10;
constexpr double downward_db_per_erb = 25;

/// What lies this far under the whole note is not heard. Above `highest_heard_hz` it takes more.
constexpr double unheard_share = 3e-6;
constexpr double highest_heard_hz = 16'000;

/// Steps move 0.7 dB for each dB that the mask is from 20 dB under the note. Following it fully would spend the bytes
/// on faint zones, which hold little but noise.
constexpr double mask_following = 0.7;
constexpr double pivot_share = 0.01;

double zone_centre_hz(const Layout& layout, int zone) {
    return layout.channel_hz() * (layout.zones().first(zone) + layout.zones().end(zone)) / 2;
}

/// A row for each zone: how much each other zone masks it.
Coefficients spreading_of(const Layout& layout) {
    std::vector<double> erbs(layout.zones().count());
    for (int zone = 0; zone < std::ssize(erbs); ++zone) {
        erbs[zone] = hz_to_erb(zone_centre_hz(layout, zone));
    }
    Coefficients spreading(layout.zones().count(), layout.zones().count());
    for (int zone = 0; zone < spreading.rows(); ++zone) {
        for (int masker = 0; masker < spreading.columns(); ++masker) {
            const double above = erbs[zone] - erbs[masker];
            spreading(zone, masker) = std::pow(10, above * (above > 0 ? -upward_db_per_erb : downward_db_per_erb) / 10);
        }
    }
    return spreading;
}

/// Each zone's part of the sound's mean square in one segment.
std::vector<double> zone_powers(const Layout& layout, const Coefficients& frames, int segment) {
    const int first = segment * layout.step_frames();
    const int end = std::min(first + layout.step_frames(), frames.rows());
    std::vector<double> powers(layout.zones().count());
    for (int frame = first; frame < end; ++frame) {
        for (int channel = 0; channel < frames.columns(); ++channel) {
            const double value = frames(frame, channel);
            powers[layout.zones().of(channel)] += value * value / ((end - first) * frames.columns());
        }
    }
    return powers;
}

}  // namespace

Grid<int> masking_steps(const Layout& layout, const Coefficients& frames, double power) {
    const Coefficients spreading = spreading_of(layout);
    const double samples_a_millisecond = 2e-3 * layout.channel_hz() * layout.channels();
    Grid<int> steps(layout.step_segments(), layout.zones().count());
    for (int segment = 0; segment < steps.rows(); ++segment) {
        const std::vector<double> powers = zone_powers(layout, frames, segment);
        for (int zone = 0; zone < steps.columns(); ++zone) {
            const double floor = unheard_share * power * (zone_centre_hz(layout, zone) > highest_heard_hz ? 100 : 1);
            const double mask = dot(spreading.row(zone), powers) + floor;
            const double step = std::lerp(std::log2(pivot_share * power * samples_a_millisecond),
                                          std::log2(mask * samples_a_millisecond), mask_following);
            steps(segment, zone) = segment > 0 ? sticky_code(step, steps(segment - 1, zone), 1, max_decibel_code)
                                               : nearest_code(step, max_decibel_code);
        }
    }
    return steps;
}

}  // namespace ghostnote::wavelet
