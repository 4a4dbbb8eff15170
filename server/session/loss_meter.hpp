#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "proto/rtcp/compound.hpp"

namespace ghostnote {

/// A listener's loss over the last few seconds, from the totals in its reports. A report's own fraction would mislead:
/// one that goes with a request for lost packets covers little but those.
class LossMeter {
public:
    void take(const rtcp::Reception& report) {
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

    /// From 0 to 1. Empty until there is a report.
    [[nodiscard]] std::optional<double> loss() const {
        if (!last_) {
            return std::nullopt;
        }
        return expected_ > 0 ? std::clamp(lost_ / expected_, 0.0, 1.0) : last_->lost_in_256 / 256.0;
    }

private:
    std::optional<rtcp::Reception> last_;
    double expected_ = 0;
    double lost_ = 0;
};

}  // namespace ghostnote
