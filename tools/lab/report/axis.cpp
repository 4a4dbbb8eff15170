#include "tools/lab/report/axis.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ghostnote {
namespace {

/// The series 1, 2, 5, 10, 20 and so on, in which 1 is number 0.
double round_number(int number) {
    constexpr std::array<double, 3> digits{1, 2, 5};
    const double decade = std::floor(number / 3.0);
    return digits[static_cast<std::size_t>(number - 3 * decade)] * std::pow(10, decade);
}

/// The number in that series of the first one that is not under `value`.
int round_up(double value) {
    int number = 3 * static_cast<int>(std::floor(std::log10(value)));
    while (round_number(number) < value) {
        ++number;
    }
    return number;
}

}  // namespace

Axis Axis::linear(double most, double from, double to) {
    constexpr double most_steps = 7;
    most = most > 0 ? most : 1;
    const double step = round_number(round_up(most / most_steps));
    Axis axis(false, from, to);
    for (int tick = 0; step * (tick - 1) < most; ++tick) {
        axis.ticks_.push_back(step * tick);
    }
    return axis;
}

Axis Axis::logarithmic(double least, double most, double from, double to) {
    constexpr int most_steps = 11;
    int first = round_up(least) - 1;
    const int last = round_up(most);
    const int stride = last - first > most_steps ? 3 : 1;
    first -= (first % stride + stride) % stride;
    Axis axis(true, from, to);
    for (int number = first; number < last + stride; number += stride) {
        axis.ticks_.push_back(round_number(number));
    }
    return axis;
}

double Axis::operator()(double value) const {
    const double low = ticks_.front();
    const double high = ticks_.back();
    value = std::clamp(value, low, high);
    return std::lerp(from_, to_, logarithmic_ ? std::log(value / low) / std::log(high / low) : value / high);
}

}  // namespace ghostnote
