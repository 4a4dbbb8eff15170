#include "common/dsp/interpolator.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// Decoded Opus has nothing in its top octave. Without a floor (-70 dB) the model would be all but singular.
constexpr double noise_floor = 1e-7;

/// Writes a Hann window by a recurrence, which spares a call of cos for each sample.
void write_hann_window(std::span<double> window) {
    const double step = 2 * std::numbers::pi / static_cast<double>(window.size());
    const double twice_cosine = 2 * std::cos(step);
    double cosine = std::cos(step / 2);
    double previous = cosine;
    for (std::size_t i = 0; 2 * i < window.size(); ++i) {
        window[i] = window[window.size() - 1 - i] = (1 - cosine) / 2;
        previous = std::exchange(cosine, twice_cosine * cosine - previous);
    }
}

}  // namespace

// The autocorrelation is circular, with no padding: what wraps round is from the window's very ends.
Autoregression::Autoregression(std::size_t longest)
    : fft_(quick_fft_size(std::max(longest, 2 * order))),
      window_(longest),
      samples_(std::max(longest, order + 1)),
      spectrum_(fft_.bins()),
      power_(fft_.bins()),
      reflection_(order),
      filter_(order + 1) {}

void Autoregression::observe(std::span<const float> sound) {
    if (window_size_ != sound.size()) {
        window_size_ = sound.size();
        write_hann_window(std::span(window_).first(window_size_));
    }
    std::ranges::transform(sound, window_, samples_.begin(), std::multiplies{});
    fft_.forward(std::span(samples_).first(sound.size()), spectrum_);
    multiply_conjugate(spectrum_, spectrum_, spectrum_);
    std::ranges::transform(power_, spectrum_, power_.begin(), std::plus{});
}

std::span<const double> Autoregression::fit() {
    const std::span<double> lags = std::span(samples_).first(order + 1);
    fft_.inverse(power_, lags);
    std::ranges::fill(power_, 0.0);
    lags[0] *= 1 + noise_floor;
    filter_[0] = 1;
    levinson(lags, reflection_, std::span(filter_).subspan(1));
    return filter_;
}

ToeplitzSolver::ToeplitzSolver(std::size_t size)
    : fft_(quick_fft_size(2 * size)),
      column_(size),
      reflection_(size - 1),
      forward_(fft_.bins()),
      backward_(fft_.bins()),
      input_(fft_.bins()),
      first_term_(fft_.bins()),
      second_term_(fft_.bins()) {}

void ToeplitzSolver::set_matrix(std::span<const double> first_row) {
    const std::span<double> predictor = std::span(column_).subspan(1);
    error_ = levinson(first_row, reflection_, predictor);
    column_[0] = 1;
    fft_.forward(column_, forward_);
    column_[0] = 0;
    std::ranges::reverse(predictor);
    fft_.forward(column_, backward_);
}

void ToeplitzSolver::solve(std::span<double> values) {
    fft_.forward(values, input_);
    apply_square(forward_, first_term_);
    apply_square(backward_, second_term_);
    const double scale = 1 / error_;
    for (std::size_t bin = 0; bin < input_.size(); ++bin) {
        input_[bin] = (first_term_[bin] - second_term_[bin]) * scale;
    }
    fft_.inverse(input_, values);
}

void ToeplitzSolver::apply_square(const Spectrum& factor, Spectrum& result) {
    multiply_conjugate(result, input_, factor);
    fft_.inverse(result, column_);
    fft_.forward(column_, result);
    multiply(result, result, factor);
}

Interpolator::Interpolator(std::size_t gap_samples, Edges edges)
    : gap_samples_(gap_samples),
      fft_(quick_fft_size(edges == Edges::both ? gap_samples + 2 * reach : gap_samples + std::max(gap_samples, reach))),
      samples_(fft_.size()),
      spectrum_(fft_.bins()),
      error_filter_(fft_.bins()) {
    if (edges == Edges::both) {
        solver_.emplace(gap_samples);
        return;
    }
    constexpr double wrapped_share = 1e-10;
    impulse_response_.resize(fft_.bins());
    damping_.resize(std::max(gap_samples, reach + 1));
    for (std::size_t i = 0; i < damping_.size(); ++i) {
        damping_[i] = std::pow(wrapped_share, static_cast<double>(i) / static_cast<double>(fft_.size()));
    }
}

void Interpolator::set_model(std::span<const double> filter) {
    fft_.forward(filter, error_filter_);
    if (!solver_) {
        find_impulse_response(filter);
        return;
    }
    // The normal equations of least squares have the filter's autocorrelation as their first row.
    multiply_conjugate(error_filter_, error_filter_, error_filter_);
    const std::span<double> row = std::span(samples_).first(gap_samples_);
    fft_.inverse(error_filter_, row);
    solver_->set_matrix(row);
}

// The inverse of the filter's spectrum would wrap its long ringing round the FFT. So the filter is damped first, until
// what wraps is negligible, and the damping is taken out of the response again.
void Interpolator::find_impulse_response(std::span<const double> filter) {
    std::ranges::transform(filter, damping_, samples_.begin(), std::multiplies{});
    fft_.forward(std::span(samples_).first(filter.size()), spectrum_);
    for (std::complex<double>& bin : spectrum_) {
        bin = std::conj(bin) * (1 / std::norm(bin));
    }
    const std::span<double> response = std::span(samples_).first(gap_samples_);
    fft_.inverse(spectrum_, response);
    std::ranges::transform(response, damping_, response.begin(), std::divides{});
    fft_.forward(response, impulse_response_);
}

void Interpolator::fill(std::span<const float> before, std::span<float> gap, std::span<const float> after) {
    // A silent gap leaves a prediction error. The fill is the sound that cancels as much of it as can be.
    const std::span<double> unknown = std::span(samples_).subspan(reach, gap_samples_);
    auto known_end = std::ranges::copy(before, samples_.begin()).out;
    if (solver_) {
        known_end = std::ranges::copy(after, std::fill_n(known_end, gap_samples_, 0.0)).out;
    }
    std::fill(known_end, samples_.end(), 0.0);
    fft_.forward(samples_, spectrum_);
    multiply(spectrum_, spectrum_, error_filter_);
    fft_.inverse(spectrum_, std::span(samples_).first(reach + gap_samples_));

    if (solver_) {
        solver_->solve(unknown);
    } else {
        fft_.forward(unknown, spectrum_);
        multiply(spectrum_, spectrum_, impulse_response_);
        fft_.inverse(spectrum_, unknown);
    }
    std::ranges::transform(unknown, gap.begin(), [](double value) { return static_cast<float>(-value); });
}

}  // namespace ghostnote
