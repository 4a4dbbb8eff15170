#pragma once

#include <algorithm>
#include <chrono>

#include "common/base/random.hpp"

namespace ghostnote {

/// The waits between attempts to reconnect. They double up to a limit, and each is cut by up to half at random, so that
/// the listeners of one server do not all come back together.
class Backoff {
public:
    static constexpr std::chrono::milliseconds first{100};
    static constexpr std::chrono::milliseconds longest{2'000};

    explicit Backoff(std::uint64_t seed) : random_(seed) {}

    std::chrono::milliseconds next() {
        const auto wait = ceiling_ - std::chrono::milliseconds(random_.below(ceiling_.count() / 2));
        ceiling_ = std::min(2 * ceiling_, longest);
        return wait;
    }

private:
    Random random_;
    std::chrono::milliseconds ceiling_ = first;
};

}  // namespace ghostnote
