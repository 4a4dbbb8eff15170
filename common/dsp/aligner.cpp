#include "common/dsp/aligner.hpp"

#include <cmath>
#include <limits>

#include "common/dsp/vector.hpp"

namespace ghostnote {

float correlation(std::span<const float> a, std::span<const float> b) {
    const double scale = std::sqrt(static_cast<double>(energy(a)) * energy(b));
    return scale > 0 ? static_cast<float>(dot(a, b) / scale) : 0;
}

Aligner::Aligner(std::size_t longest)
    : fft_(quick_fft_size(longest)), wanted_(fft_.bins()), searched_(fft_.bins()), products_(longest) {}

std::size_t Aligner::align(std::span<const float> wanted, std::span<const float> searched) {
    const std::span<float> products = std::span(products_).first(searched.size() - wanted.size() + 1);
    fft_.forward(wanted, wanted_);
    fft_.forward(searched, searched_);
    for (std::size_t bin = 0; bin < searched_.size(); ++bin) {
        searched_[bin] *= std::conj(wanted_[bin]);
    }
    fft_.inverse(searched_, products);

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
