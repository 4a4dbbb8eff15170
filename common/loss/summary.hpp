#pragma once

#include <cstdint>
#include <map>

#include "common/loss/model.hpp"

namespace ghostnote {

/// A burst is a run of lost packets. A figure with nothing to count is 0.
struct LossSummary {
    std::int64_t packets = 0;
    std::int64_t lost = 0;
    std::int64_t bursts = 0;
    std::map<std::int64_t, std::int64_t> bursts_by_length;

    [[nodiscard]] double percent() const;
    [[nodiscard]] double mean_burst() const;
    [[nodiscard]] std::int64_t longest_burst() const;
};

LossSummary summarise_losses(const TraceLoss& trace);

}  // namespace ghostnote
