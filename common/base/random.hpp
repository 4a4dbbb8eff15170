#pragma once

#include <cstdint>

namespace ghostnote {

/// Seeded randomness that is the same on every platform, which the standard library's distributions are not.
/// The generator is SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators").
/// Not for secrets.
class Random {
public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    std::uint64_t bits() {
        std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15U;
        mixed = (mixed ^ mixed >> 30U) * 0xbf58476d1ce4e5b9U;
        mixed = (mixed ^ mixed >> 27U) * 0x94d049bb133111ebU;
        return mixed ^ mixed >> 31U;
    }

    /// In [0, 1).
    double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }

    /// In [0, count), for a count from 1 to far below 2^64.
    std::uint64_t below(std::uint64_t count) { return bits() % count; }

    bool chance(double probability) { return uniform() < probability; }

    /// A sample of white noise with unit variance: the sum of four uniform values, so close to Gaussian but bounded.
    float noise() {
        const std::uint64_t four = bits();
        const std::uint64_t sum = (four & 0xffffU) + (four >> 16U & 0xffffU) + (four >> 32U & 0xffffU) + (four >> 48U);
        constexpr float sqrt3 = 1.7320508F;
        return (static_cast<float>(sum) / 65535.0F - 2.0F) * sqrt3;
    }

private:
    std::uint64_t state_;
};

}  // namespace ghostnote
