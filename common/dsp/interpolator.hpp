#pragma once

#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"

// Fills a gap in a waveform by least-squares autoregressive interpolation.
namespace ghostnote {

/// An autoregressive model of some sound: the filter that best predicts each sample from the `order` before it.
/// Allocates only when constructed.
class Autoregression {
public:
    /// At 48 kHz this is 16 ms: enough to tell partials apart, and less than one packet between two lost ones.
    static constexpr std::size_t order = 768;

    /// `longest` is the most samples that one call of `observe` takes.
    explicit Autoregression(std::size_t longest);

    /// Adds a stretch of sound, under a Hann window, to what the next `fit` sees.
    void observe(std::span<const float> sound);

    /// Returns the prediction-error filter, `order + 1` values of which the first is 1, and forgets what it observed.
    /// Its inverse is always stable.
    std::span<const double> fit();

private:
    RealFft<double> fft_;
    std::vector<double> window_;
    std::size_t window_size_ = 0;
    std::vector<double> samples_;
    std::vector<std::complex<double>> spectrum_;
    std::vector<std::complex<double>> power_;
    std::vector<double> reflection_;
    std::vector<double> filter_;
};

/// Solves a symmetric, positive definite Toeplitz system for many right-hand sides. Levinson's recursion runs once;
/// each solution then takes six FFTs, by the Gohberg-Semencul formula. Allocates only when constructed.
class ToeplitzSolver {
public:
    explicit ToeplitzSolver(std::size_t size);

    void set_matrix(std::span<const double> first_row);

    /// Replaces a right-hand side with its solution.
    void solve(std::span<double> values);

private:
    using Spectrum = std::vector<std::complex<double>>;

    /// Multiplies `input_` by L L', where L is the lower triangular Toeplitz matrix whose first column is `factor`.
    void apply_square(const Spectrum& factor, Spectrum& result);

    RealFft<double> fft_;
    std::vector<double> column_;
    std::vector<double> reflection_;
    double error_ = 1;
    Spectrum forward_;
    Spectrum backward_;
    Spectrum input_;
    Spectrum first_term_;
    Spectrum second_term_;
};

/// The splice's K: fills a gap with the sound that an autoregressive model finds likeliest, so that tones carry through
/// in phase. It is linear, so one model serves the music and every donor. Allocates only when constructed.
class Interpolator {
public:
    /// The samples that it reads on each side of the gap.
    static constexpr std::size_t reach = Autoregression::order;

    enum class Edges { both, first_only };

    Interpolator(std::size_t gap_samples, Edges edges);

    void set_model(std::span<const double> filter);

    /// `before` and `after` each hold `reach` samples. With `Edges::first_only`, `after` is not read.
    void fill(std::span<const float> before, std::span<float> gap, std::span<const float> after);

private:
    void find_impulse_response(std::span<const double> filter);

    std::size_t gap_samples_;
    RealFft<double> fft_;
    std::optional<ToeplitzSolver> solver_;  ///< Only with both edges.
    std::vector<double> samples_;
    std::vector<std::complex<double>> spectrum_;
    std::vector<std::complex<double>> error_filter_;
    std::vector<std::complex<double>> impulse_response_;  ///< Only with one edge, as is the damping.
    std::vector<double> damping_;
};

}  // namespace ghostnote
