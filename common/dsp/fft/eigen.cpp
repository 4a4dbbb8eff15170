// The FFT for builds that cannot take FFTW's licence.

#include <algorithm>
#include <vector>

#include <unsupported/Eigen/FFT>

#include "common/dsp/fft.hpp"

namespace ghostnote {

template <typename Real>
struct RealFft<Real>::Plans {
    using Fft = Eigen::FFT<Real>;

    explicit Plans(std::size_t size) : signal(size), spectrum(size / 2 + 1) {
        fft.SetFlag(Fft::HalfSpectrum);
        // Eigen makes its tables and scratch space at the first use of each direction.
        fft.fwd(spectrum.data(), signal.data(), std::ssize(signal));
        fft.inv(signal.data(), spectrum.data(), std::ssize(signal));
    }

    Fft fft;
    std::vector<Real> signal;
    std::vector<Complex> spectrum;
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
    std::vector<Real>& padded = plans_->signal;
    std::fill(std::ranges::copy(signal, padded.begin()).out, padded.end(), Real{});
    plans_->fft.fwd(spectrum.data(), padded.data(), std::ssize(padded));
}

template <typename Real>
void RealFft<Real>::inverse(std::span<const Complex> spectrum, std::span<Real> signal) {
    std::vector<Real>& whole = plans_->signal;
    plans_->fft.inv(whole.data(), spectrum.data(), std::ssize(whole));
    std::copy_n(whole.begin(), signal.size(), signal.begin());
}

template class RealFft<float>;
template class RealFft<double>;

}  // namespace ghostnote
