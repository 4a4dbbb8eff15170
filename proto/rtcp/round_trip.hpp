#pragma once

#include <optional>

#include "proto/rtcp/compound.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote::rtcp {

/// One end's half of the exchange that measures a round trip: each end stamps its reports with its own time, and
/// echoes the other's latest stamp with how long it held it (RFC 3550, section 6.4.1; RFC 3611, section 4.5).
class RoundTripMeter {
public:
    /// A longer one is taken for a false echo.
    static constexpr std::chrono::seconds longest{10};

    /// `wall_start` is the date of `start`.
    RoundTripMeter(Instant start, std::chrono::system_clock::time_point wall_start)
        : start_(start), wall_start_(wall_start) {}

    [[nodiscard]] NtpTime stamp(Instant now) const;

    /// What to send back. All zeros until a stamp has come.
    [[nodiscard]] Echo echo(Instant now) const;

    void receive_stamp(NtpTime stamp, Instant now);
    void receive_echo(Echo echo, Instant now);

    /// Smoothed. Empty until an echo has come.
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return round_trip_; }

private:
    Instant start_;
    std::chrono::system_clock::time_point wall_start_;
    std::optional<Instant> stamp_arrival_;
    NtpTime their_stamp_{};
    std::optional<Instant::duration> round_trip_;
};

}  // namespace ghostnote::rtcp
