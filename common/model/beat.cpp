#include "common/model/beat.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/base/random.hpp"
#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// The filters run for this long before the entry begins, so that its attack already has their spectrum.
constexpr int lead_in_samples = 480;

constexpr std::uint64_t noise_seed = 1;

/// How far the modulation falls in one pitch period at a salience of 1, in nepers.
constexpr double deepest_decay = 3;

/// White noise through a feedback comb, which makes `salience` its correlation across one period.
void comb_filtered_noise(std::size_t period, double salience, std::span<double> out) {
    Random random(noise_seed);
    const double fresh = std::sqrt(1 - salience * salience);
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = i < period ? random.noise() : fresh * random.noise() + salience * out[i - period];
    }
}

/// A sharp attack and an exponential decay in every period, with one attack on the entry's first sample.
void modulate(std::size_t period, double salience, std::span<double> signal) {
    const double decay = std::exp(-deepest_decay * salience / static_cast<double>(period));
    double gain = 1;
    for (std::size_t i = 0; i < signal.size(); ++i) {
        gain = i % period == lead_in_samples % period ? 1 : gain * decay;
        signal[i] *= gain;
    }
}

/// A triangle that rises from the first sample to the peak, and falls to nothing at the last.
void apply_contour(double peak_seconds, std::span<double> signal) {
    const auto length = static_cast<double>(signal.size());
    const double apex = std::clamp(peak_seconds * sample_rate, 1.0, length - 1);
    for (std::size_t i = 0; i < signal.size(); ++i) {
        const double time = static_cast<double>(i) + 0.5;
        signal[i] *= std::min(time / apex, (length - time) / (length - apex));
    }
}

}  // namespace

void synthesise_beat(const BeatParameters& beat, std::span<float, beat_samples> out) {
    const auto period = static_cast<std::size_t>(std::lround(sample_rate / beat.pitch_hz));
    std::array<double, lead_in_samples + beat_samples> signal{};
    comb_filtered_noise(period, beat.salience, signal);
    modulate(period, beat.salience, signal);

    std::array<double, beat_lpc_order> reflection{};
    std::array<double, beat_lpc_order> state{};
    std::ranges::copy(beat.reflection, reflection.begin());
    warped_synthesis_filter(reflection, beat_warp, state, signal);

    const std::span entry = std::span(signal).last<beat_samples>();
    apply_contour(beat.peak_seconds, entry);
    const double gain = std::sqrt(beat.energy / dot(entry, entry));
    std::ranges::transform(entry, out.begin(), [gain](double sample) { return static_cast<float>(gain * sample); });
}

}  // namespace ghostnote
