#include "tools/sound/wavelet/transform/laguerre.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "common/dsp/lpc.hpp"

namespace ghostnote::wavelet {
namespace {

/// Most of a Laguerre sequence is under this. Skipping those values saves time, and keeps them from becoming denormal.
constexpr double negligible = 1e-18;

double unless_negligible(double value) {
    return std::abs(value) < negligible ? 0 : value;
}

/// The impulse response of sqrt(1 - d^2) / (1 - d/z).
std::vector<double> first_laguerre_sequence(int length, double warp) {
    std::vector<double> sequence(length);
    double next = std::sqrt(1 - warp * warp);
    for (double& value : sequence) {
        value = std::exchange(next, unless_negligible(next * warp));
    }
    return sequence;
}

/// The all-pass filter (1/z - d) / (1 - d/z) turns each sequence into the next.
void advance_laguerre_sequence(std::span<double> sequence, double warp) {
    double last_in = 0;
    double last_out = 0;
    for (double& value : sequence) {
        last_out = unless_negligible(last_in + warp * (last_out - value));
        last_in = std::exchange(value, last_out);
    }
}

}  // namespace

Coefficients laguerre_transform(const Coefficients& signal, double warp, int rows) {
    Coefficients result(rows, signal.columns());
    if (warp == 0) {
        std::copy_n(signal.values().begin(), std::min(signal.values().size(), result.values().size()),
                    result.values().begin());
        return result;
    }
    std::vector<double> sequence = first_laguerre_sequence(signal.rows(), warp);
    for (int order = 0; order < rows; ++order) {
        for (int time = 0; time < signal.rows(); ++time) {
            if (sequence[time] != 0) {
                add_row(result.row(order), signal.row(time), sequence[time]);
            }
        }
        advance_laguerre_sequence(sequence, warp);
    }
    return result;
}

int laguerre_length(int rows, double warp) {
    if (warp == 0) {
        return rows;
    }
    // The slowest frequency ends at the first term. Beyond it lies an Airy tail, whose width grows as a cube root.
    const double size = std::abs(warp);
    const double tail = 10 + 10 * std::cbrt(rows * size * (1 + size)) / (1 - size);
    return static_cast<int>(std::ceil(rows * (1 + size) / (1 - size) + tail));
}

std::vector<double> warps_for(std::span<const double> cutoffs) {
    constexpr double pi = std::numbers::pi;
    std::vector<double> warps;
    for (const double cutoff : cutoffs) {
        warps.push_back(std::tan((pi - 2 * frequency_after(warps, pi * cutoff)) / 4));
    }
    return warps;
}

double frequency_after(std::span<const double> warps, double radians) {
    for (const double warp : warps) {
        radians = 2 * warp_frequency(radians, warp);  // The paper's equation 9 leaves out the first of these twos.
    }
    return radians;
}

double warp_slope(double radians, double warp) {
    return (1 - warp * warp) / (1 - 2 * warp * std::cos(radians) + warp * warp);
}

}  // namespace ghostnote::wavelet
