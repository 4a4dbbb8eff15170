#include "common/dsp/lpc.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// a = scale * (a + weight * reversed a), which is the step between one order and the next in both directions.
GHOSTNOTE_VECTORISED void mix_with_reverse(std::span<double> a, double weight, double scale) {
    const std::ptrdiff_t pairs = std::ssize(a) / 2;
    double* const front = a.data();
    double* const end = front + a.size();
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < pairs; ++i) {
        const double first = front[i];
        const double last = end[-1 - i];
        front[i] = scale * (first + weight * last);
        end[-1 - i] = scale * (last + weight * first);
    }
    if (a.size() % 2 == 1) {
        front[pairs] *= scale * (1 + weight);
    }
}

/// Extends the direct form in `direct.first(order)` by one reflection coefficient.
void raise_order(std::span<double> direct, std::size_t order, double reflection) {
    mix_with_reverse(direct.first(order), reflection, 1);
    direct[order] = reflection;
}

/// Passes one sample through the warped lattice of A(z). `keep(stage, value)` is offered each stage's next state.
template <typename Keep>
double lattice_step(std::span<const double> reflection, double warp, std::span<const double> state, double sample,
                    Keep keep) {
    double forward = sample;
    double backward = sample;
    for (std::size_t stage = 0; stage < reflection.size(); ++stage) {
        const double delayed = state[stage] - warp * backward;
        keep(stage, backward + warp * delayed);
        backward = delayed + reflection[stage] * forward;
        forward += reflection[stage] * delayed;
    }
    return forward;
}

}  // namespace

void autocorrelate(std::span<const float> signal, std::span<double> lags) {
    for (std::size_t lag = 0; lag < lags.size(); ++lag) {
        const std::size_t overlap = signal.size() - std::min(lag, signal.size());
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (std::size_t i = 0; i < overlap; ++i) {
            sum += static_cast<double>(signal[i]) * signal[i + lag];
        }
        lags[lag] = sum;
    }
}

double levinson(std::span<const double> lags, std::span<double> reflection, std::span<double> direct) {
    std::ranges::fill(reflection, 0.0);
    std::ranges::fill(direct, 0.0);
    double error = lags[0];
    for (std::size_t order = 0; order < reflection.size(); ++order) {
        const double correlation = lags[order + 1] + dot_reversed(direct.first(order), lags.subspan(1, order));
        if (!(std::abs(correlation) < error)) {
            break;
        }
        reflection[order] = -correlation / error;
        raise_order(direct, order, reflection[order]);
        error *= 1 - reflection[order] * reflection[order];
    }
    return error;
}

void reflection_to_direct(std::span<const double> reflection, std::span<double> direct) {
    for (std::size_t order = 0; order < reflection.size(); ++order) {
        raise_order(direct, order, reflection[order]);
    }
}

void analysis_filter(std::span<const double> reflection, std::span<double> state, std::span<double> signal) {
    const auto keep = [state](std::size_t stage, double value) { state[stage] = value; };
    for (double& sample : signal) {
        sample = lattice_step(reflection, 0, state, sample, keep);
    }
}

void synthesis_filter(std::span<const double> reflection, std::span<double> state, std::span<double> signal) {
    if (reflection.empty()) {
        return;
    }
    for (double& sample : signal) {
        double forward = sample - reflection.back() * state.back();
        for (std::size_t stage = reflection.size() - 1; stage-- > 0;) {
            forward -= reflection[stage] * state[stage];
            state[stage + 1] = state[stage] + reflection[stage] * forward;
        }
        state[0] = forward;
        sample = forward;
    }
}

double warp_frequency(double radians, double warp) {
    return radians + 2 * std::atan2(warp * std::sin(radians), 1 - warp * std::cos(radians));
}

void warped_synthesis_filter(std::span<const double> reflection, double warp, std::span<double> state,
                             std::span<double> signal) {
    // An all-pass section passes part of its input at once, so the lattice cannot simply be run backwards. But A(z)
    // gives `instant_gain` times its input plus a part that the state alone decides, and that can be solved.
    double instant_gain = 1;
    double backward = 1;
    for (const double coefficient : reflection) {
        const double delayed = -warp * backward;
        backward = delayed + coefficient * instant_gain;
        instant_gain += coefficient * delayed;
    }
    const auto discard = [](std::size_t, double) {};
    const auto keep = [state](std::size_t stage, double value) { state[stage] = value; };
    for (double& sample : signal) {
        sample = (sample - lattice_step(reflection, warp, state, 0, discard)) / instant_gain;
        lattice_step(reflection, warp, state, sample, keep);
    }
}

}  // namespace ghostnote
