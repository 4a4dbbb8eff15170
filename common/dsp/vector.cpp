#include "common/dsp/vector.hpp"

#include <cmath>

namespace ghostnote {
namespace {

/// The sum of a[i] * b[step * i].
template <int step, typename Real>
[[gnu::always_inline]] inline Real dot_loop(const Real* a, const Real* b, std::ptrdiff_t size) {
    // Four sums at once, because one would wait for each addition in turn.
    constexpr std::ptrdiff_t lanes = 32 / sizeof(Real);
    const std::ptrdiff_t part = size / (4 * lanes) * lanes;
    Real first = 0;
    Real second = 0;
    Real third = 0;
    Real fourth = 0;
#pragma omp simd reduction(+ : first, second, third, fourth)
    for (std::ptrdiff_t i = 0; i < part; ++i) {
        first += a[i] * b[step * i];
        second += a[part + i] * b[step * (part + i)];
        third += a[2 * part + i] * b[step * (2 * part + i)];
        fourth += a[3 * part + i] * b[step * (3 * part + i)];
    }
    for (std::ptrdiff_t i = 4 * part; i < size; ++i) {
        first += a[i] * b[step * i];
    }
    return (first + second) + (third + fourth);
}

/// Spelled out, because std::complex's own product checks for infinities and so does not vectorise.
template <int sign>
[[gnu::always_inline]] inline void complex_product_loop(std::span<std::complex<double>> product,
                                                        const std::complex<double>* a, const std::complex<double>* b) {
    auto* out = reinterpret_cast<double*>(product.data());
    const auto* left = reinterpret_cast<const double*>(a);
    const auto* right = reinterpret_cast<const double*>(b);
#pragma omp simd
    for (std::size_t i = 0; i < product.size(); ++i) {
        const double real = left[2 * i] * right[2 * i] - sign * left[2 * i + 1] * right[2 * i + 1];
        const double imaginary = left[2 * i + 1] * right[2 * i] + sign * left[2 * i] * right[2 * i + 1];
        out[2 * i] = real;
        out[2 * i + 1] = imaginary;
    }
}

}  // namespace

GHOSTNOTE_VECTORISED float dot(std::span<const float> a, std::span<const float> b) {
    return dot_loop<1>(a.data(), b.data(), std::ssize(a));
}

GHOSTNOTE_VECTORISED double dot(std::span<const double> a, std::span<const double> b) {
    return dot_loop<1>(a.data(), b.data(), std::ssize(a));
}

GHOSTNOTE_VECTORISED double dot_reversed(std::span<const double> a, std::span<const double> b) {
    return a.empty() ? 0 : dot_loop<-1>(a.data(), &b.back(), std::ssize(a));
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
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += gain * signal[i];
    }
}

GHOSTNOTE_VECTORISED void add_scaled(std::span<double> sum, std::span<const double> signal, double gain) {
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += gain * signal[i];
    }
}

GHOSTNOTE_VECTORISED void multiply(std::span<float> product, std::span<const float> a, std::span<const float> b) {
#pragma omp simd
    for (std::size_t i = 0; i < product.size(); ++i) {
        product[i] = a[i] * b[i];
    }
}

GHOSTNOTE_VECTORISED void multiply(std::span<std::complex<double>> product, std::span<const std::complex<double>> a,
                                   std::span<const std::complex<double>> b) {
    complex_product_loop<1>(product, a.data(), b.data());
}

GHOSTNOTE_VECTORISED void multiply_conjugate(std::span<std::complex<double>> product,
                                             std::span<const std::complex<double>> a,
                                             std::span<const std::complex<double>> b) {
    complex_product_loop<-1>(product, a.data(), b.data());
}

GHOSTNOTE_VECTORISED void add_scaled(std::span<std::complex<float>> sum, std::span<const std::complex<float>> spectrum,
                                     std::span<const float> gains) {
    auto* out = reinterpret_cast<float*>(sum.data());
    const auto* parts = reinterpret_cast<const float*>(spectrum.data());
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        out[2 * i] += gains[i] * parts[2 * i];
        out[2 * i + 1] += gains[i] * parts[2 * i + 1];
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
