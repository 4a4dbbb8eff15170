#include "tools/sound/wavelet/time_warp.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/grid.hpp"

namespace ghostnote::wavelet {
namespace {

/// Reads a sound between its samples, with a windowed sinc. Resampling libraries keep their own account of time; a
/// time warp must name the very instant of each sample, in both directions.
class SincReader {
public:
    static constexpr int taps = 2 * TimeWarp::reach;

    template <typename Sample>
    explicit SincReader(std::span<const Sample> sound) : padded_(sound.size() + 2 * std::size_t{taps}) {
        std::ranges::transform(sound, padded_.begin() + taps, [](Sample sample) { return static_cast<float>(sample); });
    }

    /// Silence lies beyond the sound's ends.
    [[nodiscard]] float at(double time) const;

private:
    std::vector<float> padded_;
};

constexpr int sinc_phases = 128;
constexpr int half_taps = SincReader::taps / 2;

/// A row for each fraction of a sample from 0 to 1, under a Blackman window.
Grid<float> make_sinc_kernels() {
    Grid<float> kernels(sinc_phases + 1, SincReader::taps);
    for (int phase = 0; phase <= sinc_phases; ++phase) {
        for (int tap = 0; tap < SincReader::taps; ++tap) {
            const double angle = std::numbers::pi * (tap + 1 - half_taps - static_cast<double>(phase) / sinc_phases);
            const double cosine = std::cos(angle / half_taps);
            const double window = 0.34 + cosine * (0.5 + 0.16 * cosine);
            kernels(phase, tap) = static_cast<float>(angle == 0 ? 1 : window * std::sin(angle) / angle);
        }
    }
    return kernels;
}

GHOSTNOTE_VECTORISED float apply_kernels(const float* samples, const float* below, const float* above, float share) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int tap = 0; tap < SincReader::taps; ++tap) {
        sum += samples[tap] * (below[tap] + share * (above[tap] - below[tap]));
    }
    return sum;
}

float SincReader::at(double time) const {
    static const Grid<float> kernels = make_sinc_kernels();
    const double first_tap = time + half_taps + 1;
    if (first_tap < 0 || first_tap >= static_cast<double>(padded_.size() - taps)) {
        return 0;
    }
    const auto whole = static_cast<int>(first_tap);
    const double fraction = (first_tap - whole) * sinc_phases;
    const auto phase = static_cast<int>(fraction);
    return apply_kernels(&padded_[whole], &kernels(phase, 0), &kernels(phase + 1, 0),
                         static_cast<float>(fraction - phase));
}

/// The four knots that decide the spline at one phase.
struct SplineWeights {
    int first = 0;
    std::array<double, 4> weights{};

    template <typename Knot>
    [[nodiscard]] double of(const std::vector<Knot>& knots) const {
        return weights[0] * knots[first] + weights[1] * knots[first + 1] + weights[2] * knots[first + 2] +
               weights[3] * knots[first + 3];
    }
};

SplineWeights weights_at(const TimeWarp& warp, double phase, int knot_count) {
    const double place = phase / warp.periods_per_knot;
    const int first = std::clamp(static_cast<int>(place), 0, knot_count - 4);
    const double t = place - first;
    const double s = 1 - t;
    constexpr double sixth = 1.0 / 6;
    return {first,
            {sixth * s * s * s, 4 * sixth - t * t * (1 - t / 2), 4 * sixth - s * s * (1 - s / 2), sixth * t * t * t}};
}

/// The marks at the knots' phases, carried on in straight lines beyond their ends.
std::vector<double> sample_marks(const TimeWarp& warp, std::span<const double> marks) {
    const int run = std::min(warp.periods_per_knot, warp.periods);
    std::vector<double> knots(warp.knot_count());
    for (int knot = 0; knot < warp.knot_count(); ++knot) {
        const int phase = (knot - 1) * warp.periods_per_knot;
        const int from = std::clamp(phase, 0, warp.periods - run);
        knots[knot] = std::lerp(marks[from], marks[from + run], static_cast<double>(phase - from) / run);
    }
    return knots;
}

/// Moves each knot by the mean error of the marks that it bears on: a step towards the least-squares fit.
void refine_knots(const TimeWarp& warp, std::span<const double> marks, std::vector<double>& knots) {
    std::vector<double> corrections(knots.size());
    for (int phase = 0; phase <= warp.periods; ++phase) {
        const SplineWeights spline = weights_at(warp, phase, warp.knot_count());
        const double error = marks[phase] - spline.of(knots);
        for (int i = 0; i < 4; ++i) {
            corrections[spline.first + i] += spline.weights[i] * error;
        }
    }
    add_scaled(knots, corrections, 1.0 / warp.periods_per_knot);
}

/// The first length from `least` up that has no large prime factor, which would slow the filter bank tenfold.
int smooth_length(int least) {
    for (int length = least;; ++length) {
        int rest = length;
        for (const int prime : {2, 3, 5, 7}) {
            while (rest % prime == 0) {
                rest /= prime;
            }
        }
        if (rest == 1) {
            return length;
        }
    }
}

}  // namespace

int TimeWarp::knot_count() const {
    return divide_up(periods, periods_per_knot) + 3;
}

double TimeWarp::time_at(double phase) const {
    return weights_at(*this, phase, static_cast<int>(knots.size())).of(knots) / knot_units;
}

TimeWarp fit_time_warp(std::span<const double> marks, int periods_per_knot) {
    TimeWarp warp{.periods = static_cast<int>(marks.size()) - 1, .periods_per_knot = periods_per_knot};
    std::vector<double> knots = sample_marks(warp, marks);
    constexpr int passes = 12;
    for (int pass = 0; pass < passes; ++pass) {
        refine_knots(warp, marks, knots);
    }
    int widest = 0;
    for (const double knot : knots) {
        const auto rounded = static_cast<int>(std::lround(knot * TimeWarp::knot_units));
        widest = warp.knots.empty() ? 0 : std::max(widest, rounded - warp.knots.back());
        warp.knots.push_back(rounded);
    }
    warp.period =
        smooth_length(std::max(divide_up(widest, TimeWarp::knot_units * periods_per_knot), TimeWarp::min_period));
    return warp;
}

std::vector<double> warp_time(const TimeWarp& warp, std::span<const float> sound) {
    const SincReader reader(sound);
    std::vector<double> warped(static_cast<std::size_t>(warp.periods) * warp.period);
    for (std::size_t i = 0; i < warped.size(); ++i) {
        warped[i] = reader.at(warp.time_at(static_cast<double>(i) / warp.period));
    }
    return warped;
}

void unwarp_time(const TimeWarp& warp, std::span<const double> warped, int origin, int start, std::span<float> sound) {
    const SincReader reader(warped);
    // The warp is straight enough between two of its own samples to be inverted as a line.
    int index = 0;
    double before = warp.time_at(0);
    double after = warp.time_at(1.0 / warp.period);
    for (std::size_t i = 0; i < sound.size(); ++i) {
        const double time = start + static_cast<double>(i);
        while (after < time) {
            ++index;
            before = after;
            after = warp.time_at((index + 1.0) / warp.period);
        }
        sound[i] = reader.at(origin + index + (time - before) / (after - before));
    }
}

}  // namespace ghostnote::wavelet
