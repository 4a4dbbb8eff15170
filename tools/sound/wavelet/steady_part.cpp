#include "tools/sound/wavelet/steady_part.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

#include "common/base/error.hpp"
#include "common/dsp/fft.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "tools/sound/wavelet/grid.hpp"
#include "tools/sound/wavelet/pitch.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr float quietest_peak = 1e-6F;
constexpr double least_steady_share = 0.6;
constexpr double longest_slip_seconds = 0.06;
constexpr double settling_seconds = 0.02;

/// Close enough to follow a vibrato of 10 Hz.
constexpr double knot_seconds = 0.016;
constexpr int alignment_passes = 2;

constexpr double least_coherence = 0.5;

/// Harmonics that are clearer than this count alike, so that the weak, high ones are kept in their bands too.
constexpr double greatest_coherence = 0.98;

/// The amplitude and phase of each harmonic in each period of a time-warped note.
class HarmonicTracks {
public:
    /// `warped` holds at least four periods.
    HarmonicTracks(std::span<const double> warped, int period);

    /// For each whole phase of the warp, how many periods the note has run ahead of it since phase 0.
    [[nodiscard]] std::vector<double> phase_leads() const;

    /// The numbers of the harmonics that are tones, not noise, and within 30 dB of the strongest. The
    /// fundamental, which is often weak, may be 40 dB under it.
    [[nodiscard]] std::vector<int> strong_harmonics() const;

    /// The greatest number whose multiples hold nearly all of the power.
    [[nodiscard]] int dominant_spacing() const;

private:
    [[nodiscard]] double lead_gained(int row) const;

    Grid<std::complex<float>> tracks_;  ///< Row i is centred on phase i + 1. Column k is harmonic k + 1.
    std::vector<double> powers_;
    std::vector<double> coherences_;  ///< The share of each harmonic's power that repeats two periods later.
};

/// A Hann window of two periods has its zeros on the other harmonics.
Grid<std::complex<float>> track_harmonics(std::span<const double> warped, int period) {
    Grid<std::complex<float>> tracks(static_cast<int>(warped.size()) / period - 1, (period - 1) / 2);
    RealFft<float> fft(2 * static_cast<std::size_t>(period));
    const std::vector<float> window = hann_window(fft.size());
    std::vector<float> block(fft.size());
    std::vector<std::complex<float>> spectrum(fft.bins());
    for (int row = 0; row < tracks.rows(); ++row) {
        for (std::size_t i = 0; i < block.size(); ++i) {
            block[i] = window[i] * static_cast<float>(warped[row * period + i]);
        }
        fft.forward(block, spectrum);
        for (int column = 0; column < tracks.columns(); ++column) {
            tracks(row, column) = spectrum[2 * column + 2];
        }
    }
    return tracks;
}

std::complex<double> turn_between(std::complex<double> earlier, std::complex<double> later) {
    return later * std::conj(earlier);
}

HarmonicTracks::HarmonicTracks(std::span<const double> warped, int period) : tracks_(track_harmonics(warped, period)) {
    const int pairs = tracks_.rows() - 2;
    for (int column = 0; column < tracks_.columns(); ++column) {
        double power = 1e-30;
        std::complex<double> repeated;
        for (int row = 0; row < pairs; ++row) {
            power += (std::norm(tracks_(row, column)) + std::norm(tracks_(row + 2, column))) / 2;
            repeated += turn_between(tracks_(row, column), tracks_(row + 2, column));
        }
        powers_.push_back(power / pairs);
        coherences_.push_back(std::abs(repeated) / power);
    }
}

double HarmonicTracks::lead_gained(int row) const {
    // A lead of x periods turns harmonic k by 2 pi k x. Each counts by its signal-to-noise ratio at this moment.
    double sum = 0;
    double total_weight = 1e-30;
    for (int column = 0; column < tracks_.columns(); ++column) {
        if (const double coherence = std::min(coherences_[column], greatest_coherence); coherence > least_coherence) {
            const std::complex<double> turn = turn_between(tracks_(row, column), tracks_(row + 1, column));
            const double strength = std::sqrt(std::norm(turn)) / powers_[column];
            const double weight = strength * (coherence - least_coherence) / (1 - coherence);
            const double harmonic = column + 1;
            sum += weight * harmonic * std::arg(turn);
            total_weight += weight * harmonic * harmonic;
        }
    }
    return sum / (2 * std::numbers::pi * total_weight);
}

std::vector<double> HarmonicTracks::phase_leads() const {
    std::vector<double> leads{0};
    for (int phase = 0; phase <= tracks_.rows(); ++phase) {
        leads.push_back(leads.back() + lead_gained(std::clamp(phase - 1, 0, tracks_.rows() - 2)));
    }
    return leads;
}

std::vector<int> HarmonicTracks::strong_harmonics() const {
    const double least_power = 1e-3 * std::ranges::max(powers_);
    std::vector<int> numbers;
    for (int column = 0; column < tracks_.columns(); ++column) {
        if (powers_[column] > least_power * (column == 0 ? 0.1 : 1) && coherences_[column] > least_coherence) {
            numbers.push_back(column + 1);
        }
    }
    return numbers;
}

int HarmonicTracks::dominant_spacing() const {
    const double least_power = 0.85 * std::reduce(powers_.begin(), powers_.end());
    for (int spacing = tracks_.columns(); spacing > 1; --spacing) {
        double power = 0;
        for (int harmonic = spacing; harmonic <= tracks_.columns(); harmonic += spacing) {
            power += powers_[harmonic - 1];
        }
        if (power >= least_power) {
            return spacing;
        }
    }
    return 1;
}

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
