#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "proto/rtcp/compound.hpp"
#include "proto/rtcp/round_trip.hpp"

namespace ghostnote {

/// Keeps the figures of a receiver report (RFC 3550, section 6.4), and says when one is due.
class Reporter {
public:
    /// Until audio comes, reports are what opens a NAT.
    static constexpr std::chrono::milliseconds opening_interval{100};
    static constexpr std::chrono::milliseconds interval{1000};

    /// The first report is due at `now`.
    explicit Reporter(Instant now) : meter_(now, {}), start_(now), next_report_(now) {}

    /// Counts an audio packet that came by itself. `time` is the stream time of its timestamp.
    void count(const rtp::Origin& origin, rtp::SequenceNumber sequence, SampleIndex time, Instant now);

    void receive(const rtcp::Compound& compound, Instant now);

    /// A report on the stream with this origin. The next is due an interval later.
    rtcp::Compound report(const rtp::Origin& origin, Instant now);

    [[nodiscard]] Instant deadline() const { return next_report_; }
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return meter_.round_trip(); }

    /// The mean difference between the transit times of one packet and the next.
    [[nodiscard]] Instant::duration jitter() const { return jitter_; }

private:
    struct Counts {
        std::int64_t expected = 0;
        std::int64_t received = 0;
    };

    rtcp::RoundTripMeter meter_;
    Instant start_;
    Instant next_report_;
    Counts counts_;
    Counts reported_;
    Instant::duration transit_{};
    Instant::duration jitter_{};
};

}  // namespace ghostnote
