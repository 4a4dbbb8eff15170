#include "tools/sound/wavelet/transform/grid.hpp"

#include "common/dsp/vector.hpp"

namespace ghostnote::wavelet {

Coefficients mirrored_rows(const Coefficients& grid, int first, int count) {
    Coefficients result(count, grid.columns());
    for (int row = 0; row < count; ++row) {
        std::ranges::copy(grid.row(reflect(first + row, grid.rows())), result.row(row).begin());
    }
    return result;
}

GHOSTNOTE_VECTORISED void add_row(std::span<double> sum, std::span<const double> row, double gain) {
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += gain * row[i];
    }
}

}  // namespace ghostnote::wavelet
