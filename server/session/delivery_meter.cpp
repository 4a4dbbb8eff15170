#include "server/session/delivery_meter.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// A round is long enough to hold one of the batches in which Wi-Fi delivers to a phone that saves power.
constexpr Seconds shortest_round = 140ms;
constexpr std::size_t fewest_packets = 6;

/// Packets that are sent closer together than this belong to one burst.
constexpr auto burst_spread = 2ms;

/// In bytes a second. Times of arrival are too coarse for a faster one.
constexpr double fastest_measured_link = 250'000;

/// After so long a pause in the sending, what went before says nothing about a rate.
constexpr auto idle_time = 500ms;

/// A report cannot say when so old a packet came.
constexpr auto oldest_reported = 7s;

/// A pause in the arrivals that is longer than this is a stall or an outage, and not a slow link.
constexpr Seconds longest_usual_pause = 100ms;

/// A path that has become longer passes for a queue during one or two of these.
constexpr auto transit_window = 10s;

}  // namespace

void DeliveryMeter::sent(rtp::Ssrc source, rtp::SequenceNumber sequence, std::size_t bytes, Instant now) {
    while (!unsettled_.empty() &&
           (unsettled_.size() >= max_unsettled || unsettled_.front().sent < now - oldest_reported)) {
        unsettled_.pop_front();
    }
    sent_bytes_ += bytes;
    bytes += std::exchange(unreported_bytes_, 0);
    unsettled_.push_back({source, sequence, bytes, now, {}});
    in_flight_ += bytes;
    round_began_ = round_began_.value_or(now);
}

std::optional<Round> DeliveryMeter::receive(const rtcp::ArrivalReport& report, Instant now) {
    listener_time_ += rtcp::Ticks(report.ticks - last_ticks_.value_or(report.ticks));
    last_ticks_ = report.ticks;
    note_arrivals(report, now);
    settle();
    if (!has_round()) {
        return std::nullopt;
    }
    std::optional<Round> round = measure();
    if (round) {
        round->length = now - round_.front().sent;
    }
    round_.clear();
    round_began_ = now;
    return round;
}

void DeliveryMeter::note_arrivals(const rtcp::ArrivalReport& report, Instant now) {
    std::optional<Seconds> round_trip;
    Seconds latest = Seconds::min();
    std::size_t after_newest = 0;
    reordering_ *= 0.98;
    for (Packet& packet : unsettled_) {
        if (const auto age = packet.arrival ? std::nullopt : report.age_of(packet.source, packet.sequence)) {
            packet.arrival = Seconds(listener_time_) - Seconds(*age);
            arrived_bytes_ += packet.bytes;
            newest_arrived_ = std::max(newest_arrived_, packet.sent);
            round_trip = std::max<Seconds>(now - packet.sent - Seconds(*age), {});
            note_transit(packet.transit(), now);
        }
        after_newest = packet.arrival ? 0 : after_newest + packet.bytes;
        if (packet.arrival) {
            latest = std::max(latest, *packet.arrival);
            reordering_ = std::min<Seconds>(std::max(reordering_, latest - *packet.arrival), 1s);
        }
    }
    if (round_trip) {
        round_trip_ = round_trip_ ? *round_trip_ + (*round_trip - *round_trip_) / 8 : *round_trip;
        in_flight_ = after_newest;
    }
}

void DeliveryMeter::note_transit(Seconds transit, Instant now) {
    if (now >= window_ends_) {
        window_ends_ = now + transit_window;
        least_transit_before_ = std::exchange(least_transit_, transit);
    }
    least_transit_ = std::min(least_transit_, transit);
}

/// A packet is lost once one has arrived that was sent too much later to have overtaken it.
void DeliveryMeter::settle() {
    for (; !unsettled_.empty(); unsettled_.pop_front()) {
        const Packet& packet = unsettled_.front();
        if (!packet.arrival && (packet.sent >= newest_arrived_ || newest_arrived_ - packet.sent < 1.25 * reordering_)) {
            return;
        }
        note_spread(packet);
        if (!round_.empty() && (packet.sent > round_.back().sent + idle_time || round_.size() >= max_unsettled)) {
            round_.clear();
        }
        if (packet.sent >= round_began_) {
            round_.push_back(packet);
        }
    }
}

void DeliveryMeter::note_spread(const Packet& packet) {
    constexpr double memory = 0.95;
    const Packet before = std::exchange(last_settled_, packet);
    if (before.arrival && packet.arrival && packet.sent < before.sent + burst_spread) {
        pair_bytes_ = memory * pair_bytes_ + static_cast<double>(packet.bytes);
        pair_spread_ = memory * pair_spread_ + *packet.arrival - *before.arrival;
    }
}

bool DeliveryMeter::has_round() const {
    return round_.size() >= fewest_packets &&
           round_.back().sent - round_.front().sent >= std::max(shortest_round, 3 * reordering_);
}

/// The rates are those from the end of the first burst to the last packet that arrived. Empty if too few did.
std::optional<Round> DeliveryMeter::measure() const {
    Round round{.packets = static_cast<int>(round_.size())};
    if (reordering_ < burst_spread && pair_bytes_ < fastest_measured_link * pair_spread_.count()) {
        round.link_speed = pair_bytes_ / pair_spread_.count();
    }
    const Instant middle = round_.front().sent + (round_.back().sent - round_.front().sent) / 2;
    const Packet* first = nullptr;
    const Packet* last = nullptr;
    double sent = 0;
    double sent_since_last = 0;
    double arrived = 0;
    Seconds stall{};
    Seconds least_transit = Seconds::max();
    for (const Packet& packet : round_) {
        sent_since_last += static_cast<double>(packet.bytes);
        if (!packet.arrival) {
            ++round.lost;
            continue;
        }
        const Instant before = last != nullptr ? last->sent : round_.front().sent;
        round.has_outage |=
            sent_since_last > static_cast<double>(packet.bytes) && packet.sent - before > longest_usual_pause;
        if (first == nullptr || packet.sent < round_.front().sent + burst_spread) {
            first = &packet;
        } else {
            sent += sent_since_last;
            arrived += static_cast<double>(packet.bytes);
            stall = std::max(stall, packet.transit() - last->transit());
        }
        if (packet.sent >= middle) {
            least_transit = std::min(least_transit, packet.transit());
        }
        sent_since_last = 0;
        last = &packet;
    }
    if (last == nullptr || last->sent < std::max<Instant>(middle, first->sent + burst_spread)) {
        return std::nullopt;
    }
    const Seconds sending = last->sent - first->sent;
    const Seconds arriving = sending + last->transit() - first->transit();
    round.sent_rate = sent / sending.count();
    round.arrival_rate =
        arrived / std::max(arriving - (stall > longest_usual_pause ? stall : Seconds()), sending / 2).count();
    round.queue = least_transit - std::min(least_transit_, least_transit_before_) - reordering_ / 2;
    return round;
}

}  // namespace ghostnote
