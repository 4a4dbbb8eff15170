#include "tools/sound/wavelet/pitch.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote::wavelet {
namespace {

/// A lag at which a block of sound is like itself.
struct PeriodCandidate {
    double lag = 0;      ///< In samples.
    double clarity = 0;  ///< 1 if it repeats exactly, and near 0 for noise.
};

/// Finds the peaks of the normalised square difference function (McLeod and Wyvill), between samples too.
class PeriodicityMeter {
public:
    explicit PeriodicityMeter(int block_size);

    /// The highest peak of each positive lobe after the first, by rising lag, up to half of the block.
    std::vector<PeriodCandidate> candidates(std::span<const float> block);

private:
    void correlate(std::span<const float> block);

    RealFft<float> fft_;
    RealFft<float> fine_fft_;
    std::vector<float> centred_;
    std::vector<std::complex<float>> spectrum_;
    std::vector<float> nsdf_;
};

/// The peaks of a high, bright note are narrower than a sample.
constexpr int lags_per_sample = 4;

PeriodCandidate refine_peak(std::span<const float> nsdf, int peak) {
    const double slope = (nsdf[peak + 1] - nsdf[peak - 1]) / 2;
    const double bend = 2 * nsdf[peak] - nsdf[peak + 1] - nsdf[peak - 1];
    const double shift = bend > 0 ? slope / bend : 0;
    return {.lag = (peak + shift) / lags_per_sample, .clarity = std::min(nsdf[peak] + slope * shift / 2, 1.0)};
}

PeriodicityMeter::PeriodicityMeter(int block_size)
    : fft_(quick_fft_size(block_size * 3 / 2 + 1)),
      fine_fft_(lags_per_sample * fft_.size()),
      centred_(block_size),
      spectrum_(fine_fft_.bins()),
      nsdf_(static_cast<std::size_t>(block_size / 2) * lags_per_sample) {}

void PeriodicityMeter::correlate(std::span<const float> block) {
    const auto mean = static_cast<float>(std::reduce(block.begin(), block.end(), 0.0) / std::ssize(block));
    std::ranges::transform(block, centred_.begin(), [mean](float sample) { return sample - mean; });
    const auto bins = std::span(spectrum_).first(fft_.bins());
    fft_.forward(centred_, bins);
    std::ranges::transform(bins, bins.begin(), [](std::complex<float> bin) { return std::norm(bin); });
    bins.back() /= 2;
    fine_fft_.inverse(spectrum_, nsdf_);

    // The energy of the two parts that overlap at each lag. The floor keeps rounding errors from passing for
    // periodicity.
    double overlap = 2.0 * energy(centred_);
    const double floor = 1e-4 * overlap + 1e-30;
    for (std::size_t lag = 0; lag < nsdf_.size(); ++lag) {
        nsdf_[lag] = static_cast<float>(2.0 * lags_per_sample * nsdf_[lag] / std::max(overlap, floor));
        const double first = centred_[lag / lags_per_sample];
        const double last = centred_[centred_.size() - 1 - lag / lags_per_sample];
        overlap -= (first * first + last * last) / lags_per_sample;
    }
}

std::vector<PeriodCandidate> PeriodicityMeter::candidates(std::span<const float> block) {
    correlate(block);
    std::vector<PeriodCandidate> found;
    const auto is_positive = [](float value) { return value > 0; };
    const auto end = nsdf_.end();
    for (auto lobe_end = std::find_if_not(nsdf_.begin(), end, is_positive); lobe_end != end;) {
        const auto lobe = std::find_if(lobe_end, end, is_positive);
        lobe_end = std::find_if_not(lobe, end, is_positive);
        if (const auto peak = std::max_element(lobe, lobe_end); end - peak > 1) {
            found.push_back(refine_peak(nsdf_, static_cast<int>(peak - nsdf_.begin())));
        }
    }
    return found;
}

/// What a tone has when it is 6 dB above its noise.
constexpr double least_clarity = 0.8;

constexpr double settled_clarity_margin = 0.06;

/// Ratios of amplitudes. A release goes on ringing at the note's pitch, so the steady part follows it further.
constexpr double steepest_settled_rise = 2;
constexpr double steepest_settled_fall = 4;

/// The shortest lag that repeats nearly as well as any. The margin is narrow, because half of the true period loses the
/// odd harmonics, while a multiple of it is found out later.
PeriodCandidate first_good_candidate(std::span<const PeriodCandidate> candidates) {
    if (candidates.empty()) {
        return {};
    }
    const double least_error = 1 - std::ranges::max(candidates, {}, &PeriodCandidate::clarity).clarity;
    return *std::ranges::find_if(candidates, [=](const PeriodCandidate& candidate) {
        return 1 - candidate.clarity <= 1.5 * least_error + 0.01;
    });
}

PeriodCandidate best_candidate_near(std::span<const PeriodCandidate> candidates, double period) {
    PeriodCandidate best{.lag = period};
    for (const PeriodCandidate& candidate : candidates) {
        if (candidate.lag > period / widest_bend && candidate.lag < period * widest_bend &&
            candidate.clarity > best.clarity) {
            best = candidate;
        }
    }
    return best;
}

/// A point for each block of the sound, with the candidate that `choose` picks.
template <typename Choose>
std::vector<PitchPoint> scan_pitch(std::span<const float> sound, int block_size, int hop, Choose choose) {
    PeriodicityMeter meter(block_size);
    std::vector<PitchPoint> points;
    for (std::size_t start = 0; start + block_size <= sound.size(); start += hop) {
        const std::span<const float> block = sound.subspan(start, block_size);
        const PeriodCandidate candidate = choose(meter.candidates(block));
        const double mean = std::reduce(block.begin(), block.end(), 0.0) / block_size;
        points.push_back({.time = static_cast<double>(start) + block_size / 2.0,
                          .period = candidate.lag,
                          .clarity = candidate.clarity,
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
    std::vector<PitchPoint> points = scan_pitch(sound, block_size, block_size / 2, first_good_candidate);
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
    return scan_pitch(sound, block_size, block_size / 3, [period](std::span<const PeriodCandidate> candidates) {
        return best_candidate_near(candidates, period);
    });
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
