#include "common/dsp/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/dsp/vector.hpp"

namespace ghostnote {

float correlation(std::span<const float> a, std::span<const float> b) {
    const double scale = std::sqrt(static_cast<double>(energy(a)) * energy(b));
    return scale > 0 ? static_cast<float>(dot(a, b) / scale) : 0;
}

CrossCorrelator::CrossCorrelator(std::size_t longest)
    : fft_(quick_fft_size(longest)), wanted_(fft_.bins()), searched_(fft_.bins()), sum_(fft_.bins()) {}

void CrossCorrelator::add(std::span<const float> wanted, std::span<const float> searched) {
    fft_.forward(wanted, wanted_);
    fft_.forward(searched, searched_);
    // The product with the conjugate is spelled out, because std::complex's own does not vectorise.
    for (std::size_t bin = 0; bin < sum_.size(); ++bin) {
        const std::complex<float>& a = searched_[bin];
        const std::complex<float>& b = wanted_[bin];
        sum_[bin] += std::complex(a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag());
    }
}

void CrossCorrelator::finish(std::span<float> products) {
    fft_.inverse(sum_, products);
    std::ranges::fill(sum_, 0.0F);
}

Aligner::Aligner(std::size_t longest) : correlator_(longest), products_(longest) {}

std::size_t Aligner::align(std::span<const float> wanted, std::span<const float> searched) {
    const std::span<float> products = std::span(products_).first(searched.size() - wanted.size() + 1);
    correlator_.add(wanted, searched);
    correlator_.finish(products);

    // The floor keeps rounding errors from winning where the searched sound falls silent.
    const double floor = 1e-6 * energy(searched) + std::numeric_limits<float>::min();
    double running_energy = energy(searched.first(wanted.size()));
    double best_score = -std::numeric_limits<double>::infinity();
    std::size_t best = 0;
    for (std::size_t offset = 0; offset < products.size(); ++offset) {
        if (offset > 0) {
            const double entering = searched[offset + wanted.size() - 1];
            const double leaving = searched[offset - 1];
            running_energy += entering * entering - leaving * leaving;
        }
        const double score = products[offset] / std::sqrt(std::abs(running_energy) + floor);
        if (score > best_score) {
            best_score = score;
            best = offset;
        }
    }
    return best;
}

}  // namespace ghostnote
