#include "proto/rtcp/round_trip.hpp"

#include <algorithm>

namespace ghostnote::rtcp {
namespace {

using std::chrono::duration_cast;

/// Each new measurement moves the estimate by one part in this many.
constexpr int smoothing = 4;

std::uint32_t middle_bits(NtpTime time) {
    return static_cast<std::uint32_t>(static_cast<std::uint64_t>(time) >> 16U);
}

}  // namespace

NtpTime RoundTripMeter::stamp(Instant now) const {
    return to_ntp(wall_start_ + duration_cast<std::chrono::microseconds>(now - start_));
}

Echo RoundTripMeter::echo(Instant now) const {
    if (!stamp_arrival_) {
        return {};
    }
    return {middle_bits(their_stamp_), static_cast<std::uint32_t>(duration_cast<Ticks>(now - *stamp_arrival_).count())};
}

void RoundTripMeter::receive_stamp(NtpTime stamp, Instant now) {
    their_stamp_ = stamp;
    stamp_arrival_ = now;
}

void RoundTripMeter::receive_echo(Echo echo, Instant now) {
    const Ticks ticks{static_cast<std::int32_t>(middle_bits(stamp(now)) - echo.stamp - echo.held)};
    if (echo == Echo{} || ticks < Ticks{-1} || ticks > longest) {  // Rounding can cost a tick.
        return;
    }
    const auto measured = duration_cast<Instant::duration>(std::max(ticks, Ticks::zero()));
    round_trip_ = round_trip_ ? *round_trip_ + (measured - *round_trip_) / smoothing : measured;
}

}  // namespace ghostnote::rtcp
