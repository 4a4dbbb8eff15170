#pragma once

#include <algorithm>
#include <cmath>

namespace ghostnote::wavelet {

/// The nearest whole number from `-most` to `most`.
inline int nearest_code(double value, int most) {
    return static_cast<int>(std::lround(std::clamp<double>(value, -most, most)));
}

/// The same, unless `value` is within `slack` of the code before it, which costs much less to repeat.
inline int sticky_code(double value, int before, double slack, int most) {
    return std::abs(value - before) <= slack ? before : nearest_code(value, most);
}

}  // namespace ghostnote::wavelet
