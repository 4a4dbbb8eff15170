// The FFT for builds that cannot take FFTW's licence. The permissive libraries that systems package are scalar, and
// take over twice as long. This is Stockham's form, which needs no reordering, on real and imaginary parts that are
// kept apart. So each pass is a plain loop over neighbouring values, which compilers can vectorise.

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "common/dsp/fft.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

/// A complex number without the checks for infinities that keep std::complex's product from being vectorised.
template <typename Real>
struct Point {
    Real re;
    Real im;

    Point operator+(Point other) const { return {re + other.re, im + other.im}; }
    Point operator-(Point other) const { return {re - other.re, im - other.im}; }
    Point operator*(Real factor) const { return {re * factor, im * factor}; }
    Point operator*(Point other) const { return {re * other.re - im * other.im, re * other.im + im * other.re}; }
    [[nodiscard]] Point conjugate() const { return {re, -im}; }
    [[nodiscard]] Point over_i() const { return {im, -re}; }
};

/// Complex values whose parts lie in two arrays.
template <typename Real>
struct SplitView {
    Real* re;
    Real* im;

    [[nodiscard]] Point<Real> at(std::size_t i) const { return {re[i], im[i]}; }

    void set(std::size_t i, Point<Real> value) const {
        re[i] = value.re;
        im[i] = value.im;
    }

    /// The forward transform of this view is the inverse transform of the other.
    [[nodiscard]] SplitView swapped() const { return {im, re}; }
};

template <typename Real>
struct SplitArray {
    /// Otherwise the two parts would lie a power of two apart, and compete for the same lines of the cache.
    static constexpr std::size_t padding = 128 / sizeof(Real);

    explicit SplitArray(std::size_t size) : parts(2 * (size + padding)) {}

    SplitView<Real> view() { return {parts.data(), parts.data() + parts.size() / 2}; }

    std::vector<Real> parts;
};

template <typename Real>
Point<Real> root_of_unity(std::size_t power, std::size_t order) {
    const double angle = -2 * std::numbers::pi * static_cast<double>(power) / static_cast<double>(order);
    return {static_cast<Real>(std::cos(angle)), static_cast<Real>(std::sin(angle))};
}

/// Splits each of `stride` interleaved transforms of length `radix * groups` into `radix` of length `groups`.
template <typename Real>
struct FftPass {
    FftPass(std::size_t its_radix, std::size_t length, std::size_t its_stride)
        : radix(its_radix), groups(length / radix), stride(its_stride), twiddles(length), roots(radix) {
        for (std::size_t i = 0; i < length; ++i) {
            twiddles.view().set(i, root_of_unity<Real>(i / groups * (i % groups), length));
        }
        for (std::size_t i = 0; i < radix; ++i) {
            roots.view().set(i, root_of_unity<Real>(i, radix));
        }
    }

    std::size_t radix;
    std::size_t groups;
    std::size_t stride;
    SplitArray<Real> twiddles;  ///< For each output of a butterfly, those of all the groups.
    SplitArray<Real> roots;
};

/// The DFT of 2, 3, 4 or 5 points.
template <typename Real, std::size_t radix>
[[gnu::always_inline]] inline std::array<Point<Real>, radix> butterfly(const std::array<Point<Real>, radix>& x) {
    if constexpr (radix == 2) {
        return {x[0] + x[1], x[0] - x[1]};
    } else if constexpr (radix == 3) {
        const auto middle = x[0] - (x[1] + x[2]) * Real(0.5);
        const auto side = (x[1] - x[2]).over_i() * (std::numbers::sqrt3_v<Real> / 2);
        return {x[0] + x[1] + x[2], middle + side, middle - side};
    } else if constexpr (radix == 4) {
        const auto side = (x[1] - x[3]).over_i();
        return {(x[0] + x[2]) + (x[1] + x[3]), (x[0] - x[2]) + side, (x[0] + x[2]) - (x[1] + x[3]),
                (x[0] - x[2]) - side};
    } else {
        // The cosines and sines of one fifth of a turn, and of two.
        constexpr auto cos1 = static_cast<Real>(0.30901699437494742);
        constexpr auto cos2 = static_cast<Real>(-0.80901699437494742);
        constexpr auto sin1 = static_cast<Real>(0.95105651629515357);
        constexpr auto sin2 = static_cast<Real>(0.58778525229247313);
        const auto middle1 = x[0] + (x[1] + x[4]) * cos1 + (x[2] + x[3]) * cos2;
        const auto middle2 = x[0] + (x[1] + x[4]) * cos2 + (x[2] + x[3]) * cos1;
        const auto side1 = ((x[1] - x[4]) * sin1 + (x[2] - x[3]) * sin2).over_i();
        const auto side2 = ((x[1] - x[4]) * sin2 - (x[2] - x[3]) * sin1).over_i();
        return {x[0] + (x[1] + x[4]) + (x[2] + x[3]), middle1 + side1, middle2 + side2, middle2 - side2,
                middle1 - side1};
    }
}

/// One butterfly of a pass. The fold expressions unroll what would be inner loops.
template <typename Real, std::size_t... k>
[[gnu::always_inline]] inline void combine(SplitView<Real> in, SplitView<Real> out, SplitView<Real> twiddles,
                                           std::size_t groups, std::size_t stride, std::size_t group, std::size_t lane,
                                           std::index_sequence<k...> /*outputs*/) {
    constexpr std::size_t radix = sizeof...(k);
    const auto y = butterfly<Real, radix>({in.at(lane + stride * (group + k * groups))...});
    (out.set(lane + stride * (radix * group + k), k == 0 ? y[k] : y[k] * twiddles.at(group + k * groups)), ...);
}

/// The first pass has only one lane, so there it is the groups that are taken several at a time.
template <std::size_t radix, typename Real>
[[gnu::always_inline]] inline void run_pass(FftPass<Real>& pass, SplitView<Real> in, SplitView<Real> out) {
    const SplitView<Real> twiddles = pass.twiddles.view();
    const std::size_t groups = pass.groups;
    const std::size_t stride = pass.stride;
    if (stride == 1) {
#pragma omp simd
        for (std::size_t group = 0; group < groups; ++group) {
            combine(in, out, twiddles, groups, 1, group, 0, std::make_index_sequence<radix>());
        }
        return;
    }
    for (std::size_t group = 0; group < groups; ++group) {
#pragma omp simd
        for (std::size_t lane = 0; lane < stride; ++lane) {
            combine(in, out, twiddles, groups, stride, group, lane, std::make_index_sequence<radix>());
        }
    }
}

/// For any other prime, by the DFT's definition.
template <typename Real>
void run_slow_pass(FftPass<Real>& pass, SplitView<Real> in, SplitView<Real> out) {
    for (std::size_t i = 0; i < pass.stride * pass.groups; ++i) {
        const std::size_t group = i / pass.stride;
        for (std::size_t k = 0; k < pass.radix; ++k) {
            Point<Real> sum{};
            for (std::size_t j = 0; j < pass.radix; ++j) {
                sum = sum + in.at(i + j * pass.stride * pass.groups) * pass.roots.view().at(j * k % pass.radix);
            }
            out.set(i % pass.stride + pass.stride * (pass.radix * group + k),
                    sum * pass.twiddles.view().at(group + k * pass.groups));
        }
    }
}

/// Transforms `data`, and returns whichever of the two then holds the result.
template <typename Real>
[[gnu::always_inline]] inline SplitView<Real> run_passes(std::vector<FftPass<Real>>& passes, SplitView<Real> data,
                                                         SplitView<Real> spare) {
    for (FftPass<Real>& pass : passes) {
        pass.radix == 4   ? run_pass<4>(pass, data, spare)
        : pass.radix == 2 ? run_pass<2>(pass, data, spare)
        : pass.radix == 3 ? run_pass<3>(pass, data, spare)
        : pass.radix == 5 ? run_pass<5>(pass, data, spare)
                          : run_slow_pass(pass, data, spare);
        std::swap(data, spare);
    }
    return data;
}

GHOSTNOTE_VECTORISED SplitView<float> transform(std::vector<FftPass<float>>& passes, SplitView<float> data,
                                                SplitView<float> spare) {
    return run_passes(passes, data, spare);
}

GHOSTNOTE_VECTORISED SplitView<double> transform(std::vector<FftPass<double>>& passes, SplitView<double> data,
                                                 SplitView<double> spare) {
    return run_passes(passes, data, spare);
}

}  // namespace

/// A real signal is transformed as a complex one of half its length, whose parts are its even and its odd samples.
template <typename Real>
struct RealFft<Real>::Plans {
    explicit Plans(std::size_t size) : half(size / 2), data(half), spare(half), twiddles(half), signal(size) {
        for (std::size_t length = half; length > 1; length /= passes.back().radix) {
            std::size_t radix = length % 4 == 0 ? 4 : 2;
            while (length % radix != 0) {
                ++radix;
            }
            passes.emplace_back(radix, length, half / length);
        }
        for (std::size_t bin = 0; bin < half; ++bin) {
            twiddles.view().set(bin, root_of_unity<Real>(bin, size));
        }
    }

    std::size_t half;
    std::vector<FftPass<Real>> passes;
    SplitArray<Real> data;
    SplitArray<Real> spare;
    SplitArray<Real> twiddles;
    std::vector<Real> signal;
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
    const std::size_t half = plans_->half;
    const SplitView<Real> data = plans_->data.view();
    const SplitView<Real> twiddles = plans_->twiddles.view();
    Real* const padded = plans_->signal.data();
    std::fill(std::ranges::copy(signal, padded).out, padded + size_, Real{});
#pragma omp simd
    for (std::size_t i = 0; i < half; ++i) {
        data.set(i, {padded[2 * i], padded[2 * i + 1]});
    }
    const SplitView<Real> both = transform(plans_->passes, data, plans_->spare.view());
    auto* const parts = reinterpret_cast<Real*>(spectrum.data());
#pragma omp simd
    for (std::size_t bin = 1; bin < half; ++bin) {
        const Point<Real> mirror = both.at(half - bin).conjugate();
        const Point<Real> value =
            (both.at(bin) + mirror + (both.at(bin) - mirror).over_i() * twiddles.at(bin)) * Real(0.5);
        parts[2 * bin] = value.re;
        parts[2 * bin + 1] = value.im;
    }
    spectrum[0] = both.re[0] + both.im[0];
    spectrum[half] = both.re[0] - both.im[0];
}

/// As in FFTW, the imaginary parts of the first and the last bin are taken for 0.
template <typename Real>
void RealFft<Real>::inverse(std::span<const Complex> spectrum, std::span<Real> signal) {
    const std::size_t half = plans_->half;
    const SplitView<Real> data = plans_->data.view();
    const SplitView<Real> twiddles = plans_->twiddles.view();
    const auto* const parts = reinterpret_cast<const Real*>(spectrum.data());
    data.set(0, {parts[0] + parts[size_], parts[0] - parts[size_]});
#pragma omp simd
    for (std::size_t bin = 1; bin < half; ++bin) {
        const Point<Real> value{parts[2 * bin], parts[2 * bin + 1]};
        const Point<Real> mirror{parts[2 * (half - bin)], -parts[2 * (half - bin) + 1]};
        data.set(bin, value + mirror - ((value - mirror) * twiddles.at(bin).conjugate()).over_i());
    }
    const SplitView<Real> both = transform(plans_->passes, data.swapped(), plans_->spare.view()).swapped();
    const Real scale = 1 / static_cast<Real>(size_);
    Real* const whole = plans_->signal.data();
#pragma omp simd
    for (std::size_t i = 0; i < half; ++i) {
        whole[2 * i] = scale * both.re[i];
        whole[2 * i + 1] = scale * both.im[i];
    }
    std::copy_n(whole, signal.size(), signal.begin());
}

template class RealFft<float>;
template class RealFft<double>;

}  // namespace ghostnote
