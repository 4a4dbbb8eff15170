#include "common/loss/summary.hpp"

#include <algorithm>

namespace ghostnote {

double LossSummary::percent() const {
    return packets == 0 ? 0 : 100 * static_cast<double>(lost) / static_cast<double>(packets);
}

double LossSummary::mean_burst() const {
    return bursts == 0 ? 0 : static_cast<double>(lost) / static_cast<double>(bursts);
}

std::int64_t LossSummary::longest_burst() const {
    return bursts_by_length.empty() ? 0 : bursts_by_length.rbegin()->first;
}

LossSummary summarise_losses(const TraceLoss& trace) {
    LossSummary summary{.packets = std::ssize(trace.lost)};
    const auto end = trace.lost.end();
    for (auto start = std::find(trace.lost.begin(), end, true); start != end;) {
        const auto stop = std::find(start, end, false);
        summary.lost += stop - start;
        ++summary.bursts;
        ++summary.bursts_by_length[stop - start];
        start = std::find(stop, end, true);
    }
    return summary;
}

}  // namespace ghostnote
