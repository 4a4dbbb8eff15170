#include "common/dsp/features.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

BandMeter make_meter(int rate) {
    const auto block = static_cast<std::size_t>(1024LL * rate / sample_rate);
    const BandLayout layout{
        .count = FeatureMeter::dimension, .highest_hz = std::min(16000.0, rate / 2.0), .rate = rate};
    return {layout, hann_window(block), quick_fft_size(block)};
}

}  // namespace

FeatureMeter::FeatureMeter(int rate) : meter_(make_meter(rate)) {}

void FeatureMeter::measure(std::span<const float> block, std::span<float> features) {
    // Close to a logarithm for loud bands, but quiet ones count for little.
    constexpr float loudness_exponent = 0.15F;
    meter_.measure(block, features);
    for (float& feature : features) {
        feature = std::pow(feature + 1e-15F, loudness_exponent);
    }
}

GHOSTNOTE_VECTORISED float feature_distance(std::span<const float> a, std::span<const float> b) {
    // A sum for each band keeps several additions in flight.
    std::array<float, FeatureMeter::dimension> sums{};
    for (std::size_t start = 0; start < a.size(); start += sums.size()) {
        for (std::size_t band = 0; band < sums.size(); ++band) {
            const float difference = a[start + band] - b[start + band];
            sums[band] += difference * difference;
        }
    }
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (std::size_t band = 0; band < FeatureMeter::dimension; ++band) {
        total += sums[band];
    }
    return total;
}

std::vector<Match> most_similar(std::span<const float> wanted, std::span<const float> features, std::size_t count) {
    constexpr float far = std::numeric_limits<float>::infinity();
    std::vector<Match> matches;
    Match previous{.distance = far};
    bool falling = false;
    for (std::size_t moment = 0; moment * FeatureMeter::dimension + wanted.size() <= features.size(); ++moment) {
        const float distance =
            feature_distance(wanted, features.subspan(moment * FeatureMeter::dimension, wanted.size()));
        if (falling && distance >= previous.distance) {
            matches.push_back(previous);
        }
        falling = distance < previous.distance;
        previous = {moment, distance};
    }
    if (falling) {
        matches.push_back(previous);
    }
    const auto kept = static_cast<std::ptrdiff_t>(std::min(count, matches.size()));
    std::ranges::partial_sort(matches, matches.begin() + kept, {},
                              [](const Match& match) { return std::pair(match.distance, match.moment); });
    matches.resize(kept);
    return matches;
}

}  // namespace ghostnote
