#pragma once

#include <cstddef>
#include <optional>

#include "server/session/congestion_control.hpp"
#include "server/session/delivery_meter.hpp"

namespace ghostnote {

/// All that may be sent to one listener: audio, repeats, redundancy, reports and the header. It spreads them evenly at
/// the rate that `CongestionControl` sets, and stops them when the listener reports no arrivals. What it has learnt of
/// the path lasts from one stream to the next.
class SendBudget {
public:
    SendBudget(int bitrate, bool reads_ahead) : stream_rate_(wire_rate(bitrate)), control_(stream_rate_, reads_ahead) {}

    /// A stream begins with a burst, so that its sound can start at once.
    void begin_stream(Instant now);

    /// Each takes the size without the IP header, and the UDP or TCP one.
    void spend(rtp::Ssrc source, rtp::SequenceNumber sequence, std::size_t bytes, Instant now);
    void spend_on_report(std::size_t bytes, Instant now);
    void spend_on_connection(std::size_t bytes, Instant now);

    /// Takes a report of any kind from the listener.
    void receive(const std::optional<rtcp::ArrivalReport>& arrivals, Instant now);

    /// When the next packet may go. While too much is in flight, one may go now and then to find out whether the path
    /// is back, but only if the listener has been heard since the last: otherwise this is `never`.
    [[nodiscard]] Instant next_packet() const;

    /// Whether a sender that does not read ahead may add a repeat or redundancy to its audio.
    [[nodiscard]] bool has_spare(Instant now) const { return !control_.is_congested(now) || now >= paid_until_; }

    /// How many bytes of the header may go now, of so many that wait. At once, they would overflow a slow link.
    [[nodiscard]] std::size_t header_allowance(std::size_t waiting, Instant now) const;

    /// Whether the listener has reported an arrival on any stream.
    [[nodiscard]] bool has_feedback() const { return has_feedback_; }

    /// Empty until the listener has reported an arrival on this stream.
    [[nodiscard]] std::optional<Seconds> round_trip() const { return meter_.round_trip(); }
    [[nodiscard]] std::optional<double> goodput() const { return control_.goodput(); }

private:
    void pay(std::size_t bytes, Instant now);
    [[nodiscard]] Instant::duration time_for(std::size_t bytes) const;

    double stream_rate_;
    CongestionControl control_;
    bool has_feedback_ = false;
    bool is_measured_ = false;
    DeliveryMeter meter_;
    Instant began_;
    Instant paid_until_;
    Instant header_paid_until_;
    Instant last_packet_;
    bool heard_since_packet_ = false;
};

}  // namespace ghostnote
