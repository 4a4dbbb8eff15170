#include "common/dsp/vector.hpp"

#include <cmath>

namespace ghostnote {
namespace {

template <typename Real>
[[gnu::always_inline]] inline Real dot_loop(const Real* a, const Real* b, std::size_t size) {
    // Four sums at once, because one would wait for each addition in turn.
    const std::size_t part = size / 4;
    Real first = 0;
    Real second = 0;
    Real third = 0;
    Real fourth = 0;
#pragma omp simd reduction(+ : first, second, third, fourth)
    for (std::size_t i = 0; i < part; ++i) {
        first += a[i] * b[i];
        second += a[part + i] * b[part + i];
        third += a[2 * part + i] * b[2 * part + i];
        fourth += a[3 * part + i] * b[3 * part + i];
    }
    for (std::size_t i = 4 * part; i < size; ++i) {
        first += a[i] * b[i];
    }
    return (first + second) + (third + fourth);
}

template <typename Real>
[[gnu::always_inline]] inline void add_scaled_loop(Real* sum, const Real* signal, Real gain, std::size_t size) {
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) {
        sum[i] += gain * signal[i];
    }
}

}  // namespace

GHOSTNOTE_VECTORISED float dot(std::span<const float> a, std::span<const float> b) {
    return dot_loop(a.data(), b.data(), a.size());
}

GHOSTNOTE_VECTORISED double dot(std::span<const double> a, std::span<const double> b) {
    return dot_loop(a.data(), b.data(), a.size());
}

GHOSTNOTE_VECTORISED float peak(std::span<const float> signal) {
    float greatest = 0;
#pragma omp simd reduction(max : greatest)
    for (std::size_t i = 0; i < signal.size(); ++i) {  // NOLINT(modernize-loop-convert): the pragma needs an index
        const float magnitude = std::abs(signal[i]);
        greatest = magnitude > greatest ? magnitude : greatest;
    }
    return greatest;
}

GHOSTNOTE_VECTORISED void add_scaled(std::span<float> sum, std::span<const float> signal, float gain) {
    add_scaled_loop(sum.data(), signal.data(), gain, sum.size());
}

GHOSTNOTE_VECTORISED void add_scaled(std::span<double> sum, std::span<const double> signal, double gain) {
    add_scaled_loop(sum.data(), signal.data(), gain, sum.size());
}

GHOSTNOTE_VECTORISED void multiply(std::span<float> product, std::span<const float> a, std::span<const float> b) {
#pragma omp simd
    for (std::size_t i = 0; i < product.size(); ++i) {
        product[i] = a[i] * b[i];
    }
}

GHOSTNOTE_VECTORISED void power_of(std::span<float> power, std::span<const std::complex<float>> spectrum) {
    const auto* parts = reinterpret_cast<const float*>(spectrum.data());
#pragma omp simd
    for (std::size_t i = 0; i < power.size(); ++i) {
        power[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
    }
}

}  // namespace ghostnote
