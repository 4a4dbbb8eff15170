#pragma once

#include <complex>
#include <cstddef>
#include <span>

// Marks a function of plain loops to be compiled twice, with AVX2 and without; the loader picks one for the processor.
// It needs glibc's indirect functions, whose resolvers run before ThreadSanitizer is ready.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && __GNUC__ >= 12
#define GHOSTNOTE_VECTORISED [[gnu::target_clones("arch=x86-64-v3", "default")]]
#else
#define GHOSTNOTE_VECTORISED
#endif

// The hot loops that several blocks share. Each runs over the length of its first argument.
namespace ghostnote {

float dot(std::span<const float> a, std::span<const float> b);
double dot(std::span<const double> a, std::span<const double> b);

/// As `dot`, with `b` read from its end.
double dot_reversed(std::span<const double> a, std::span<const double> b);

/// The sum of squares.
inline float energy(std::span<const float> signal) {
    return dot(signal, signal);
}

/// The sum of squared differences. It is inlined so that it takes on its caller's instruction set, and is quick for
/// short vectors.
[[gnu::always_inline]] inline float squared_distance(std::span<const float> a, std::span<const float> b) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return sum;
}

/// The greatest magnitude.
float peak(std::span<const float> signal);

/// sum += gain * signal
void add_scaled(std::span<float> sum, std::span<const float> signal, float gain);
void add_scaled(std::span<double> sum, std::span<const double> signal, double gain);

/// product = a * b, element by element. `product` may be `a`.
void multiply(std::span<float> product, std::span<const float> a, std::span<const float> b);

/// product = a * b, or a * conj(b), for spectra: a convolution or a correlation. `product` may be `a`.
void multiply(std::span<std::complex<double>> product, std::span<const std::complex<double>> a,
              std::span<const std::complex<double>> b);
void multiply_conjugate(std::span<std::complex<double>> product, std::span<const std::complex<double>> a,
                        std::span<const std::complex<double>> b);

/// sum += gains * spectrum, bin by bin.
void add_scaled(std::span<std::complex<float>> sum, std::span<const std::complex<float>> spectrum,
                std::span<const float> gains);

/// power = |spectrum|^2
void power_of(std::span<float> power, std::span<const std::complex<float>> spectrum);

}  // namespace ghostnote
