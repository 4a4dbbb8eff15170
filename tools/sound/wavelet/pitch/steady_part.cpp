#include "tools/sound/wavelet/pitch/steady_part.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "common/base/error.hpp"
#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/pitch/contour.hpp"
#include "tools/sound/wavelet/pitch/harmonics.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr float quietest_peak = 1e-6F;
constexpr double least_steady_share = 0.6;
constexpr double longest_slip_seconds = 0.06;
constexpr double settling_seconds = 0.02;

/// Close enough to follow a vibrato of 10 Hz.
constexpr double knot_seconds = 0.016;
constexpr int alignment_passes = 2;

/// A moment of the note, and how many periods have gone by then.
struct PhasePoint {
    double time = 0;
    double phase = 0;
};

/// The times of whole phases, from the first point's time up to `end`. No period strays too far from `period`.
std::vector<double> mark_periods(std::span<const PhasePoint> points, double end, double period) {
    std::vector<double> marks{points.front().time};
    for (std::size_t next = 1;;) {
        const auto phase = static_cast<double>(marks.size());
        while (next + 1 < points.size() && points[next].phase < phase) {
            ++next;
        }
        const PhasePoint& from = points[next - 1];
        const double time =
            std::lerp(from.time, points[next].time, (phase - from.phase) / (points[next].phase - from.phase));
        const double mark = marks.back() + std::clamp(time - marks.back(), period / widest_bend, period * widest_bend);
        if (mark > end) {
            return marks;
        }
        marks.push_back(mark);
    }
}

std::vector<PhasePoint> integrate_pitch(std::span<const PitchPoint> run) {
    std::vector<PhasePoint> points{{.time = run.front().time}};
    for (std::size_t i = 1; i < run.size(); ++i) {
        const double periods = 2 * (run[i].time - run[i - 1].time) / (run[i].period + run[i - 1].period);
        points.push_back({.time = run[i].time, .phase = points.back().phase + periods});
    }
    return points;
}

std::vector<PhasePoint> correct_phases(const TimeWarp& warp, const HarmonicTracks& tracks) {
    const std::vector<double> leads = tracks.phase_leads();
    std::vector<PhasePoint> points;
    for (int phase = 0; phase <= warp.periods; ++phase) {
        points.push_back({.time = warp.time_at(phase), .phase = phase + leads[phase]});
    }
    return points;
}

/// The notes of a chord share a long period too, but sound only multiples of a few of its harmonics, and not the first.
/// A single note that lacks its fundamental has an unbroken series, and if it reaches the larger primes it has them
/// too.
bool is_one_note(std::span<const int> harmonics) {
    if (harmonics.empty() || harmonics.front() == 1) {
        return !harmonics.empty();
    }
    const int series = harmonics.front() == 2 ? 4 : 5;
    bool has_series = false;
    for (std::size_t i = 0; i + series <= harmonics.size(); ++i) {
        has_series = has_series || harmonics[i + series - 1] - harmonics[i] == series - 1;
    }
    constexpr std::array primes{11, 13, 17, 19};
    const auto high_ones = std::ranges::count_if(harmonics, [&](int number) { return number > primes.front(); });
    return has_series && (high_ones < 3 || std::ranges::find_first_of(harmonics, primes) != harmonics.end());
}

/// How many of the note's periods were taken for one. Faint stray tones, such as hum or a synthesiser's aliases, can
/// make a multiple repeat better than the period itself.
int periods_spanned(const HarmonicTracks& tracks) {
    // A formant can put nearly all of a true note into one of its first few harmonics.
    constexpr int highest_dominant_harmonic = 6;
    const int spacing = tracks.dominant_spacing();
    return spacing <= highest_dominant_harmonic && is_one_note(tracks.strong_harmonics()) ? 1 : spacing;
}

class SteadyPartFinder {
public:
    SteadyPartFinder(std::span<const float> sound, int rate, std::string_view name)
        : sound_(sound), rate_(rate), name_(name) {}

    [[nodiscard]] TimeWarp find() const {
        if (peak(sound_) < quietest_peak) {
            throw Error("{}: no steady pitch: it is silent", name_);
        }
        require_length(static_cast<double>(sound_.size()) >= shortest_steady_seconds * rate_);
        const std::optional<double> period = usual_period(sound_, rate_);
        if (!period) {
            throw Error("{}: no steady pitch: it sounds like noise or a chord, not one note", name_);
        }
        TimeWarp warp = follow(*period);
        HarmonicTracks tracks = tracks_of(warp);
        if (const int periods = periods_spanned(tracks); periods > 1 && *period / periods >= shortest_period) {
            warp = follow(*period / periods);
            tracks = tracks_of(warp);
        }
        if (!is_one_note(tracks.strong_harmonics())) {
            throw Error("{}: no steady pitch: it sounds like a chord, not one note", name_);
        }
        return warp;
    }

private:
    void require_length(bool is_long_enough) const {
        if (!is_long_enough) {
            throw Error("{}: too short: a note must hold a steady pitch for {} s and {} periods", name_,
                        shortest_steady_seconds, fewest_steady_periods);
        }
    }

    [[nodiscard]] HarmonicTracks tracks_of(const TimeWarp& warp) const {
        return {warp_time(warp, sound_), warp.period};
    }

    [[nodiscard]] std::vector<PhasePoint> steady_phases(double period) const {
        const std::vector<PitchPoint> contour = pitch_contour(sound_, rate_, period);
        std::span<const PitchPoint> run = clearest_run(contour, longest_slip_seconds * rate_);
        if (total_amplitude(run) < least_steady_share * total_amplitude(contour)) {
            throw Error("{}: no steady pitch: no one note lasts through most of the sound", name_);
        }
        run = settled_part(run, settling_seconds * rate_);
        require_length(!run.empty() && run.back().time - run.front().time >= shortest_steady_seconds * rate_);
        return integrate_pitch(run);
    }

    /// The contour gives a first warp. The drift of the harmonics' phases under each warp gives a better one.
    [[nodiscard]] TimeWarp follow(double period) const {
        std::vector<PhasePoint> points = steady_phases(period);
        const double end = points.back().time;
        const int periods_per_knot = std::max(static_cast<int>(std::lround(knot_seconds * rate_ / period)), 1);
        for (int pass = 0;; ++pass) {
            const std::vector<double> marks = mark_periods(points, end, period);
            require_length(std::ssize(marks) > fewest_steady_periods);
            TimeWarp warp = fit_time_warp(marks, periods_per_knot);
            if (pass == alignment_passes) {
                return warp;
            }
            points = correct_phases(warp, tracks_of(warp));
        }
    }

    std::span<const float> sound_;
    int rate_;
    std::string_view name_;
};

}  // namespace

TimeWarp find_steady_part(std::span<const float> sound, int rate, std::string_view name) {
    return SteadyPartFinder(sound, rate, name).find();
}

}  // namespace ghostnote::wavelet
