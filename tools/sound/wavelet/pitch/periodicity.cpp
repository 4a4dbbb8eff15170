#include "tools/sound/wavelet/pitch/periodicity.hpp"

#include <algorithm>
#include <numeric>

#include "common/dsp/vector.hpp"

namespace ghostnote::wavelet {
namespace {

/// The peaks of a high, bright note are narrower than a sample.
constexpr int lags_per_sample = 4;

Repeat refine_peak(std::span<const float> likeness, int peak) {
    const double slope = (likeness[peak + 1] - likeness[peak - 1]) / 2;
    const double bend = 2 * likeness[peak] - likeness[peak + 1] - likeness[peak - 1];
    const double shift = bend > 0 ? slope / bend : 0;
    return {.lag = (peak + shift) / lags_per_sample, .clarity = std::min(likeness[peak] + slope * shift / 2, 1.0)};
}

}  // namespace

PeriodicityMeter::PeriodicityMeter(int block_size)
    : fft_(quick_fft_size(block_size * 3 / 2 + 1)),
      fine_fft_(lags_per_sample * fft_.size()),
      centred_(block_size),
      spectrum_(fine_fft_.bins()),
      likeness_(static_cast<std::size_t>(block_size / 2) * lags_per_sample) {}

void PeriodicityMeter::correlate(std::span<const float> block) {
    const auto mean = static_cast<float>(std::reduce(block.begin(), block.end(), 0.0) / std::ssize(block));
    std::ranges::transform(block, centred_.begin(), [mean](float sample) { return sample - mean; });
    const auto bins = std::span(spectrum_).first(fft_.bins());
    fft_.forward(centred_, bins);
    std::ranges::transform(bins, bins.begin(), [](std::complex<float> bin) { return std::norm(bin); });
    bins.back() /= 2;
    fine_fft_.inverse(spectrum_, likeness_);

    // The energy of the two parts that overlap at each lag. The floor keeps rounding errors from passing for likeness.
    double overlap = 2.0 * energy(centred_);
    const double floor = 1e-4 * overlap + 1e-30;
    for (std::size_t lag = 0; lag < likeness_.size(); ++lag) {
        likeness_[lag] = static_cast<float>(2.0 * lags_per_sample * likeness_[lag] / std::max(overlap, floor));
        const double first = centred_[lag / lags_per_sample];
        const double last = centred_[centred_.size() - 1 - lag / lags_per_sample];
        overlap -= (first * first + last * last) / lags_per_sample;
    }
}

std::vector<Repeat> PeriodicityMeter::repeats(std::span<const float> block) {
    correlate(block);
    std::vector<Repeat> found;
    const auto is_positive = [](float value) { return value > 0; };
    const auto end = likeness_.end();
    for (auto lobe_end = std::find_if_not(likeness_.begin(), end, is_positive); lobe_end != end;) {
        const auto lobe = std::find_if(lobe_end, end, is_positive);
        lobe_end = std::find_if_not(lobe, end, is_positive);
        if (const auto peak = std::max_element(lobe, lobe_end); end - peak > 1) {
            found.push_back(refine_peak(likeness_, static_cast<int>(peak - likeness_.begin())));
        }
    }
    return found;
}

}  // namespace ghostnote::wavelet
