#include "tools/sound/wavelet/pitch/contour.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/pitch/periodicity.hpp"

namespace ghostnote::wavelet {
namespace {

/// What a tone has when it is 6 dB above its noise.
constexpr double least_clarity = 0.8;

constexpr double settled_clarity_margin = 0.06;

/// Ratios of amplitudes. A release goes on ringing at the note's pitch, so the steady part follows it further.
constexpr double steepest_settled_rise = 2;
constexpr double steepest_settled_fall = 4;

/// The shortest lag that repeats nearly as well as any. The margin is narrow, because half of the true period loses the
/// odd harmonics, while a multiple of it is found out later.
Repeat first_good_repeat(std::span<const Repeat> repeats) {
    if (repeats.empty()) {
        return {};
    }
    const double least_error = 1 - std::ranges::max(repeats, {}, &Repeat::clarity).clarity;
    return *std::ranges::find_if(repeats,
                                 [=](const Repeat& repeat) { return 1 - repeat.clarity <= 1.5 * least_error + 0.01; });
}

Repeat best_repeat_near(std::span<const Repeat> repeats, double period) {
    Repeat best{.lag = period};
    for (const Repeat& repeat : repeats) {
        if (repeat.lag > period / widest_bend && repeat.lag < period * widest_bend && repeat.clarity > best.clarity) {
            best = repeat;
        }
    }
    return best;
}

/// A point for each block of the sound, with the repeat that `choose` picks.
template <typename Choose>
std::vector<PitchPoint> scan_pitch(std::span<const float> sound, int block_size, int hop, Choose choose) {
    PeriodicityMeter meter(block_size);
    std::vector<PitchPoint> points;
    for (std::size_t start = 0; start + block_size <= sound.size(); start += hop) {
        const std::span<const float> block = sound.subspan(start, block_size);
        const Repeat repeat = choose(meter.repeats(block));
        const double mean = std::reduce(block.begin(), block.end(), 0.0) / block_size;
        points.push_back({.time = static_cast<double>(start) + block_size / 2.0,
                          .period = repeat.lag,
                          .clarity = repeat.clarity,
                          .amplitude = std::sqrt(std::max(energy(block) / block_size - mean * mean, 0.0))});
    }
    return points;
}

bool is_clear(const PitchPoint& point) {
    return point.clarity >= least_clarity && point.period >= shortest_period;
}

}  // namespace

std::optional<double> usual_period(std::span<const float> sound, int rate) {
    const int block_size = std::min(static_cast<int>(2 * rate / lowest_pitch_hz), static_cast<int>(sound.size()));
    std::vector<PitchPoint> points = scan_pitch(sound, block_size, block_size / 2, first_good_repeat);
    std::erase_if(points, [](const PitchPoint& point) { return !is_clear(point); });
    std::ranges::sort(points, {}, &PitchPoint::period);
    double to_median = total_amplitude(points) / 2;
    for (const PitchPoint& point : points) {
        to_median -= point.amplitude;
        if (to_median <= 0) {
            return point.period;
        }
    }
    return std::nullopt;
}

std::vector<PitchPoint> pitch_contour(std::span<const float> sound, int rate, double period) {
    const auto block_size = static_cast<int>(std::max(2.5 * period + 4, 0.012 * rate));
    return scan_pitch(sound, block_size, block_size / 3,
                      [period](std::span<const Repeat> repeats) { return best_repeat_near(repeats, period); });
}

std::span<const PitchPoint> clearest_run(std::span<const PitchPoint> contour, double longest_slip) {
    std::span<const PitchPoint> best;
    for (auto first = std::ranges::find_if(contour, is_clear); first != contour.end();) {
        auto last = first;
        auto next = std::find_if(last + 1, contour.end(), is_clear);
        while (next != contour.end() && next->time - (last + 1)->time <= longest_slip) {
            last = next;
            next = std::find_if(last + 1, contour.end(), is_clear);
        }
        if (const std::span run(first, last + 1); total_amplitude(run) > total_amplitude(best)) {
            best = run;
        }
        first = next;
    }
    return best;
}

std::span<const PitchPoint> settled_part(std::span<const PitchPoint> run, double settling_time) {
    if (run.size() < 2) {
        return run;
    }
    const auto step = static_cast<std::size_t>(std::ceil(settling_time / (run[1].time - run[0].time)));
    const double usual_clarity = std::transform_reduce(run.begin(), run.end(), 0.0, std::plus(),
                                                       [](const PitchPoint& point) { return point.clarity; }) /
                                 static_cast<double>(run.size());
    const auto is_unsettled = [usual_clarity](const PitchPoint& outer, const PitchPoint& inner, double steepest) {
        return outer.clarity < usual_clarity - settled_clarity_margin || inner.amplitude > steepest * outer.amplitude;
    };
    while (run.size() > step && is_unsettled(run.front(), run[step], steepest_settled_rise)) {
        run = run.subspan(1);
    }
    while (run.size() > step && is_unsettled(run.back(), run[run.size() - 1 - step], steepest_settled_fall)) {
        run = run.first(run.size() - 1);
    }
    return run;
}

double total_amplitude(std::span<const PitchPoint> points) {
    return std::accumulate(points.begin(), points.end(), 0.0,
                           [](double sum, const PitchPoint& point) { return sum + point.amplitude; });
}

}  // namespace ghostnote::wavelet
