#pragma once

#include <algorithm>
#include <bit>
#include <complex>
#include <cstddef>
#include <memory>
#include <span>

namespace ghostnote {

/// The FFT of real signals, for `float` or `double`. The build picks the library, from `common/dsp/fft`.
/// Allocates only when constructed. Any thread may construct one; one object serves one thread at a time.
template <typename Real>
class RealFft {
public:
    using Complex = std::complex<Real>;

    /// `size` is even, and quickest when its only factors are 2, 3 and 5.
    explicit RealFft(std::size_t size);
    RealFft(RealFft&&) noexcept;
    RealFft& operator=(RealFft&&) noexcept;
    ~RealFft();

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t bins() const { return size_ / 2 + 1; }

    /// Pads `signal` with zeros to `size()`. Unscaled. `spectrum` has `bins()` values.
    void forward(std::span<const Real> signal, std::span<Complex> spectrum);

    /// Undoes `forward`, scale included, and gives as many samples as `signal` holds.
    void inverse(std::span<const Complex> spectrum, std::span<Real> signal);

private:
    struct Plans;
    std::size_t size_;
    std::unique_ptr<Plans> plans_;
};

/// The first size from `least` up that is quick to transform: a power of two, times 1, 3 or 5.
constexpr std::size_t quick_fft_size(std::size_t least) {
    const std::size_t eighth = std::bit_ceil(std::max<std::size_t>(least, 16)) / 8;
    return eighth * (5 * eighth >= least ? 5 : 6 * eighth >= least ? 6 : 8);
}

extern template class RealFft<float>;
extern template class RealFft<double>;

}  // namespace ghostnote
