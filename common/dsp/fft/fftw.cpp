#include <algorithm>
#include <mutex>
#include <new>

#include <fftw3.h>

#include "common/dsp/fft.hpp"

namespace ghostnote {
namespace {

template <typename Real>
struct Fftw;

template <>
struct Fftw<float> {
    using Plan = fftwf_plan;
    using Complex = fftwf_complex;
    static constexpr auto plan_forward = fftwf_plan_dft_r2c_1d;
    static constexpr auto plan_inverse = fftwf_plan_dft_c2r_1d;
    static constexpr auto forward = fftwf_execute_dft_r2c;
    static constexpr auto inverse = fftwf_execute_dft_c2r;
    static constexpr auto alignment_of = fftwf_alignment_of;
    static constexpr auto destroy = fftwf_destroy_plan;
};

template <>
struct Fftw<double> {
    using Plan = fftw_plan;
    using Complex = fftw_complex;
    static constexpr auto plan_forward = fftw_plan_dft_r2c_1d;
    static constexpr auto plan_inverse = fftw_plan_dft_c2r_1d;
    static constexpr auto forward = fftw_execute_dft_r2c;
    static constexpr auto inverse = fftw_execute_dft_c2r;
    static constexpr auto alignment_of = fftw_alignment_of;
    static constexpr auto destroy = fftw_destroy_plan;
};

/// FFTW's planner is not thread-safe.
std::mutex planner_mutex;

template <typename Value>
auto allocate_aligned(std::size_t count) {
    std::unique_ptr<Value, decltype(&fftw_free)> memory(static_cast<Value*>(fftw_malloc(count * sizeof(Value))),
                                                        fftw_free);
    if (!memory) {
        throw std::bad_alloc();
    }
    return memory;
}

}  // namespace

template <typename Real>
struct RealFft<Real>::Plans {
    using Api = Fftw<Real>;

    explicit Plans(std::size_t size)
        : signal(allocate_aligned<Real>(size)), spectrum(allocate_aligned<Complex>(size / 2 + 1)) {
        // Measured plans would be a little quicker, but their rounding differs from run to run.
        const std::scoped_lock lock(planner_mutex);
        auto* bins = reinterpret_cast<typename Api::Complex*>(spectrum.get());
        forward = Api::plan_forward(static_cast<int>(size), signal.get(), bins, FFTW_ESTIMATE);
        inverse = Api::plan_inverse(static_cast<int>(size), bins, signal.get(), FFTW_ESTIMATE);
    }

    ~Plans() {
        const std::scoped_lock lock(planner_mutex);
        Api::destroy(forward);
        Api::destroy(inverse);
    }

    decltype(allocate_aligned<Real>(0)) signal;
    decltype(allocate_aligned<Complex>(0)) spectrum;
    typename Api::Plan forward;
    typename Api::Plan inverse;
};

template <typename Real>
RealFft<Real>::RealFft(std::size_t size) : size_(size), plans_(std::make_unique<Plans>(size)) {}

template <typename Real>
RealFft<Real>::RealFft(RealFft&&) noexcept = default;

template <typename Real>
RealFft<Real>& RealFft<Real>::operator=(RealFft&&) noexcept = default;

template <typename Real>
RealFft<Real>::~RealFft() = default;

template <typename Real>
void RealFft<Real>::forward(std::span<const Real> signal, std::span<Complex> spectrum) {
    // A plan can run on any arrays that are aligned as its own are, which spares a copy. It does not write to its
    // input.
    using Api = Fftw<Real>;
    auto* input = const_cast<Real*>(signal.data());
    if (signal.size() < size_ || Api::alignment_of(input) != 0) {
        input = plans_->signal.get();
        std::fill(std::copy(signal.begin(), signal.end(), input), input + size_, Real{});
    }
    const bool aligned = Api::alignment_of(reinterpret_cast<Real*>(spectrum.data())) == 0;
    Complex* const output = aligned ? spectrum.data() : plans_->spectrum.get();
    Api::forward(plans_->forward, input, reinterpret_cast<typename Api::Complex*>(output));
    if (!aligned) {
        std::copy_n(output, bins(), spectrum.begin());
    }
}

template <typename Real>
void RealFft<Real>::inverse(std::span<const Complex> spectrum, std::span<Real> signal) {
    // This direction does overwrite its input.
    using Api = Fftw<Real>;
    std::copy_n(spectrum.begin(), bins(), plans_->spectrum.get());
    Api::inverse(plans_->inverse, reinterpret_cast<typename Api::Complex*>(plans_->spectrum.get()),
                 plans_->signal.get());
    const Real* const output = plans_->signal.get();
    const Real scale = 1 / static_cast<Real>(size_);
    std::transform(output, output + signal.size(), signal.begin(), [scale](Real value) { return value * scale; });
}

template class RealFft<float>;
template class RealFft<double>;

}  // namespace ghostnote
