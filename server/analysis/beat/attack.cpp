#include "server/analysis/beat/attack.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t whitening_order = 8;

/// Added to the background's power (at -40 dB), so that whitening does not raise a band that the source left empty.
constexpr double whitening_floor = 1e-4;

constexpr std::size_t step_samples = 8;
constexpr std::size_t lead_steps = 32;  ///< Of background, so that an attack can lie at the very start of the search.
constexpr std::size_t steps = lead_steps + attack_search_samples / step_samples;

/// Sound this far (30 dB) under the loudest step, such as a codec's pre-echo, is not yet the attack.
constexpr double audible_ratio = 1e-3;

/// The energy, step by step, of what the background does not predict.
std::array<double, steps> residual_energies(std::span<const float, 2 * attack_search_samples> sound) {
    std::array<float, attack_search_samples> background{};
    for (std::size_t i = 0; i < background.size(); ++i) {
        const float position = (static_cast<float>(i) + 0.5F) / attack_search_samples;
        background[i] = sound[i] * position * (1 - position);  // Welch's window
    }
    std::array<double, whitening_order + 1> lags{};
    autocorrelate(background, lags);
    lags[0] *= 1 + whitening_floor;
    std::array<double, whitening_order> reflection{};
    std::array<double, whitening_order> direct{};
    levinson(lags, reflection, direct);

    std::array<double, whitening_order + steps * step_samples> residual{};
    std::array<double, whitening_order> state{};
    std::ranges::copy(sound.last(residual.size()), residual.begin());
    analysis_filter(reflection, state, residual);

    std::array<double, steps> energies{};
    for (std::size_t step = 0; step < steps; ++step) {
        const auto part = std::span(residual).subspan(whitening_order + step * step_samples, step_samples);
        energies[step] = dot(part, part);
    }
    return energies;
}

}  // namespace

int find_attack(std::span<const float, 2 * attack_search_samples> sound) {
    // The most likely place for one step up in variance, between the background and the loudest moment.
    const std::array energies = residual_energies(sound);
    const auto loudest = std::max_element(energies.begin() + lead_steps, energies.end());
    const auto length = static_cast<std::size_t>(loudest - energies.begin()) + 1;
    const double floor = audible_ratio * *loudest + std::numeric_limits<double>::min();
    const auto cost = [floor](double energy, std::size_t count) {
        return static_cast<double>(count) * std::log(energy / static_cast<double>(count) + floor);
    };

    double before = std::reduce(energies.begin(), energies.begin() + lead_steps);
    const double total = std::reduce(energies.begin(), loudest + 1);
    double least = std::numeric_limits<double>::infinity();
    std::size_t best = lead_steps;
    for (std::size_t split = lead_steps; split < length; ++split) {
        const double both = cost(before, split) + cost(std::max(total - before, 0.0), length - split);
        if (both < least) {
            least = both;
            best = split;
        }
        before += energies[split];
    }
    return static_cast<int>((best - lead_steps) * step_samples);
}

}  // namespace ghostnote
