#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace ghostnote::wavelet {

/// The nearest whole number from `-most` to `most`.
inline int nearest_code(double value, int most) {
    return static_cast<int>(std::lround(std::clamp<double>(value, -most, most)));
}

/// The same, unless `value` is within `slack` of the code before it, which costs much less to repeat.
inline int code_with_hysteresis(double value, int before, double slack, int most) {
    return std::abs(value - before) <= slack ? before : nearest_code(value, most);
}

template <typename Value>
Value median_of(std::vector<Value> values) {
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

}  // namespace ghostnote::wavelet
