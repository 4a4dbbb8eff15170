#include "server/session/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace ghostnote {

Counters& Counters::operator+=(const Counters& other) {
    for (const auto count :
         {&Counters::datagrams, &Counters::bytes, &Counters::unsent_datagrams, &Counters::rejected_datagrams,
          &Counters::failed_handshakes, &Counters::silent, &Counters::slow, &Counters::garbled, &Counters::unauthorised,
          &Counters::server_full, &Counters::address_full}) {
        this->*count += other.*count;
    }
    lateness_seconds += other.lateness_seconds;
    std::ranges::transform(by_lateness, other.by_lateness, by_lateness.begin(), std::plus());
    std::ranges::transform(frames, other.frames, frames.begin(), std::plus());
    return *this;
}

void LossMeter::take(const rtcp::Reception& report) {
    constexpr double memory_packets = 3 * frames_per_second;
    const bool same_stream = last_ && last_->source == report.source;
    const auto expected =
        same_stream ? static_cast<std::int32_t>(report.highest_sequence - last_->highest_sequence) : 0;
    if (expected > 0) {
        const double kept = std::exp(-expected / memory_packets);
        expected_ = kept * expected_ + expected;
        lost_ = kept * lost_ + (report.lost - last_->lost);
    }
    if (expected > 0 || !same_stream) {
        last_ = report;
    }
}

std::optional<double> LossMeter::loss() const {
    if (!last_) {
        return std::nullopt;
    }
    return expected_ > 0 ? std::clamp(lost_ / expected_, 0.0, 1.0) : last_->lost_in_256 / 256.0;
}

}  // namespace ghostnote
