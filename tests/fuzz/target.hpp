#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <string_view>

#include "common/base/bytes.hpp"

// Each file in targets/ is one libFuzzer target, and defines `fuzz`.
namespace ghostnote::testing {

void fuzz(ByteView input);

inline void require(bool condition) {
    if (!condition) {
        std::abort();
    }
}

inline void require_finite(std::span<const float> sound) {
    require(std::ranges::all_of(sound, [](float sample) { return std::isfinite(sample); }));
}

}  // namespace ghostnote::testing
