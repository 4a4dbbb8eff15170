#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"

namespace ghostnote {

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

}  // namespace ghostnote
