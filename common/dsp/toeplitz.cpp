#include "common/dsp/toeplitz.hpp"

#include <algorithm>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {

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

}  // namespace ghostnote
