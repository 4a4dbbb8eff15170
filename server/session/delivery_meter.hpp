#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "proto/rtcp/arrivals.hpp"

namespace ghostnote {

/// What became of the packets that were sent at one rate. Rates are in bytes a second, IP headers included.
struct Round {
    Seconds length{};  ///< From the end of the round before.
    double sent_rate = 0;
    double arrival_rate = 0;  ///< By the times of arrival, without the pause of a stall.
    int packets = 0;
    int lost = 0;
    bool has_outage = false;  ///< For a while, nothing at all got through.
    Seconds queue{};          ///< How much longer than on an empty path even the quickest of its last packets took.

    /// The speed of the slowest link, whoever else uses it, from how far it spreads packets that left together. Empty
    /// if it is too fast for that to show.
    std::optional<double> link_speed;

    [[nodiscard]] double loss() const { return static_cast<double>(lost) / packets; }
};

/// Matches a listener's reports of arrivals with the packets of one stream, and measures the path from them.
class DeliveryMeter {
public:
    /// No more packets than this are remembered while they wait to be reported.
    static constexpr std::size_t max_unsettled = 4096;

    void sent(rtp::Ssrc source, rtp::SequenceNumber sequence, std::size_t bytes, Instant now);

    /// Bytes that the listener does not report, such as the header. They count as part of the next packet.
    void sent_unreported(std::size_t bytes) { unreported_bytes_ += bytes; }

    /// Gives a round once enough is known of the packets that were sent since it gave the last.
    std::optional<Round> receive(const rtcp::ArrivalReport& report, Instant now);

    /// The bytes that were sent after the newest packet that is known to have arrived.
    [[nodiscard]] std::size_t in_flight() const { return in_flight_; }

    /// The bytes of the packets that have been sent, and that are known to have arrived.
    [[nodiscard]] std::size_t sent_bytes() const { return sent_bytes_; }
    [[nodiscard]] std::size_t arrived_bytes() const { return arrived_bytes_; }

    /// Smoothed. Empty until an arrival has been reported.
    [[nodiscard]] std::optional<Seconds> round_trip() const { return round_trip_; }

    /// How far packets have lately overtaken each other.
    [[nodiscard]] Seconds reordering() const { return reordering_; }

private:
    struct Packet {
        rtp::Ssrc source{};
        rtp::SequenceNumber sequence;
        std::size_t bytes = 0;
        Instant sent;
        std::optional<Seconds> arrival;  ///< On the listener's clock.

        /// The time on the way, plus the unknown difference between the clocks.
        [[nodiscard]] Seconds transit() const { return arrival.value_or(Seconds()) - sent.time_since_epoch(); }
    };

    void note_arrivals(const rtcp::ArrivalReport& report, Instant now);
    void note_transit(Seconds transit, Instant now);
    void settle();
    void note_spread(const Packet& packet);
    [[nodiscard]] bool has_round() const;
    [[nodiscard]] std::optional<Round> measure() const;

    std::deque<Packet> unsettled_;  ///< In the order of sending. Each may yet arrive, or follows one that may.
    std::vector<Packet> round_;     ///< Those that have arrived or are lost, and were sent since `round_began_`.
    std::optional<Instant> round_began_;
    std::size_t unreported_bytes_ = 0;
    std::size_t in_flight_ = 0;
    std::size_t sent_bytes_ = 0;
    std::size_t arrived_bytes_ = 0;
    Instant newest_arrived_ = Instant::min();  ///< When that packet was sent.

    std::optional<rtp::Timestamp> last_ticks_;
    rtcp::Ticks listener_time_{};
    std::optional<Seconds> round_trip_;
    Seconds reordering_{};

    // Of the latest pairs of packets that were sent together: the bytes of the second, and its time after the first.
    Packet last_settled_;
    double pair_bytes_ = 0;
    Seconds pair_spread_{};

    // The least transit in this window and in the one before, which is that of an empty path.
    Instant window_ends_ = Instant::min();
    Seconds least_transit_ = Seconds::max();
    Seconds least_transit_before_ = Seconds::max();
};

}  // namespace ghostnote
