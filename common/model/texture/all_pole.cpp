#include "common/model/texture/all_pole.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

using std::numbers::pi;

constexpr double radians_per_code = pi / 256;
constexpr double largest_code = 127;
constexpr double middle_of_axis_hz = 2000;
constexpr double white_floor = 1e-9;      // Keeps a fit's range within what the codes can hold.
constexpr double rounding_floor = 1e-14;  // Under this share of its mean, a sum of cosines is rounding error.

}  // namespace

ReflectionCode reflection_code(double reflection) {
    const double steps = std::asin(std::clamp(reflection, -1.0, 1.0)) / radians_per_code;
    return static_cast<ReflectionCode>(std::lround(std::clamp(steps, -largest_code, largest_code)));
}

double reflection_value(ReflectionCode code) {
    return std::sin(std::max<double>(code, -largest_code) * radians_per_code);
}

void encode_reflections(std::span<const double> reflection, std::span<ReflectionCode> codes) {
    std::ranges::transform(reflection.first(codes.size()), codes.begin(), reflection_code);
}

void write_reflections(std::span<const ReflectionCode> codes, ByteWriter& out) {
    for (const ReflectionCode code : codes) {
        out.u8(static_cast<std::uint8_t>(code));
    }
}

void read_reflections(ByteReader& in, std::span<ReflectionCode> codes) {
    std::ranges::generate(codes, [&in] { return static_cast<ReflectionCode>(in.u8()); });
}

AllPoleAxis AllPoleAxis::over_frequency(const Framing& framing) {
    const double slope = std::tan(pi * std::min(middle_of_axis_hz / framing.rate, 1.0 / 8));
    const double warp = (1 - slope) / (1 + slope);
    std::vector<double> angles(framing.bins());
    for (std::size_t bin = 0; bin < angles.size(); ++bin) {
        angles[bin] = warp_frequency(pi * static_cast<double>(bin) / static_cast<double>(framing.taps), warp);
    }
    return {angles, colour_order};
}

AllPoleAxis AllPoleAxis::over_time(const Framing& framing) {
    std::vector<double> angles(framing.frame);
    for (std::size_t i = 0; i < angles.size(); ++i) {
        angles[i] = pi * (static_cast<double>(i) + 0.5) / static_cast<double>(framing.frame);
    }
    return {angles, envelope_order};
}

AllPoleAxis::AllPoleAxis(std::span<const double> angles, std::size_t order)
    : weights_(angles.size()), cosines_((order + 1) * angles.size(), 1.0), curve_(angles.size()) {
    const std::size_t size = angles.size();
    for (std::size_t i = 0; i < size; ++i) {
        const double from = i == 0 ? 0 : (angles[i - 1] + angles[i]) / 2;
        const double to = i + 1 == size ? pi : (angles[i] + angles[i + 1]) / 2;
        weights_[i] = (to - from) / pi;
        cosines_[size + i] = std::cos(angles[i]);
    }
    for (std::size_t i = 2 * size; i < cosines_.size(); ++i) {
        cosines_[i] = 2 * cosines_[size + i % size] * cosines_[i - size] - cosines_[i - 2 * size];
    }
}

std::span<const double> AllPoleAxis::cosines(std::size_t lag) const {
    return std::span(cosines_).subspan(lag * curve_.size(), curve_.size());
}

double AllPoleAxis::fit(std::span<const float> powers, std::span<double> reflection) {
    std::ranges::transform(powers, weights_, curve_.begin(), std::multiplies{});
    std::array<double, colour_order + 1> lags{};
    for (std::size_t lag = 0; lag <= reflection.size(); ++lag) {
        lags[lag] = dot(curve_, cosines(lag));
    }
    lags[0] *= 1 + white_floor;
    std::array<double, colour_order> direct{};
    return levinson(std::span(lags).first(reflection.size() + 1), reflection,
                    std::span(direct).first(reflection.size()));
}

void AllPoleAxis::draw(std::span<const ReflectionCode> codes, std::span<float> powers) {
    std::array<double, colour_order> reflection{};
    std::ranges::transform(codes, reflection.begin(), reflection_value);
    std::array<double, colour_order + 1> storage{1};
    const std::span<double> taps = std::span(storage).first(codes.size() + 1);
    reflection_to_direct(std::span(reflection).first(codes.size()), taps.subspan(1));

    // |A|^2 is the cosine series of the autocorrelation of A's taps.
    const double mean = dot(taps, taps);
    std::ranges::fill(curve_, 1.0);
    for (std::size_t lag = 1; lag < taps.size(); ++lag) {
        const double weight = 2 * dot(taps.subspan(lag), taps) / mean;
        std::ranges::transform(curve_, cosines(lag), curve_.begin(),
                               [weight](double sum, double cosine) { return sum + weight * cosine; });
    }
    double total = 0;
    for (double& value : curve_) {
        value = 1 / std::max(value, rounding_floor);
        total += value;
    }
    const double scale = static_cast<double>(curve_.size()) / total;
    std::ranges::transform(curve_, powers.begin(), [scale](double value) { return static_cast<float>(value * scale); });
}

}  // namespace ghostnote
