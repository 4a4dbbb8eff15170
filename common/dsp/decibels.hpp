#pragma once

#include <cmath>

namespace ghostnote {

inline float power_to_db(float power) {
    return 3.0103F * std::log2(power);  // 10 / log2(10): glibc's log2 is much quicker than its log10
}

inline float db_to_power(float db) {
    return std::exp2(db * 0.33219281F);  // log2(10) / 10
}

inline float db_to_amplitude(float db) {
    return db_to_power(db / 2);
}

}  // namespace ghostnote
