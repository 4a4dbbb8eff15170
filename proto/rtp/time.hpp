#pragma once

#include <chrono>
#include <cstdint>
#include <type_traits>

#include "common/base/audio.hpp"

// The three ways in which a stream counts. They are distinct types, so that one cannot stand in for another.
namespace ghostnote {

/// A moment on the driver's clock, which is real for sockets and virtual in a simulation.
using Instant = std::chrono::steady_clock::time_point;

using Seconds = std::chrono::duration<double>;

/// The deadline of something that has nothing left to do.
inline constexpr Instant never = Instant::max();

namespace rtp {

/// A counter that wraps. It has no order: the difference of two is the shorter way from one to the other.
template <typename Unsigned>
struct Wrapping {
    Unsigned value = 0;

    friend constexpr Wrapping operator+(Wrapping from, std::int64_t steps) {
        return {static_cast<Unsigned>(from.value + static_cast<Unsigned>(steps))};
    }
    friend constexpr std::int64_t operator-(Wrapping to, Wrapping from) {
        return static_cast<std::make_signed_t<Unsigned>>(to.value - from.value);
    }
    bool operator==(const Wrapping&) const = default;
};

using SequenceNumber = Wrapping<std::uint16_t>;  ///< Counts packets.
using Timestamp = Wrapping<std::uint32_t>;       ///< Counts samples.

/// Stream time, for converting to and from the clock's.
using Samples = std::chrono::duration<SampleIndex, std::ratio<1, sample_rate>>;

}  // namespace rtp
}  // namespace ghostnote
