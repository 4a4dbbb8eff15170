#include "server/analysis/runs.hpp"

#include <algorithm>
#include <cmath>

namespace ghostnote {
namespace {

constexpr int frames_behind = 2;
constexpr int frames_ahead = 8;
constexpr std::size_t most_survivors = 32;

/// The cheapest way to reach the present frame with one lag.
struct Run {
    std::int32_t lag = 0;
    int start = 0;
    float cost = 0;  ///< Over that of the cheapest run.
};

/// Leaves the cheapest first, and none that a change of lag would beat.
void prune(std::vector<Run>& runs, float change_cost) {
    std::erase_if(runs, [](const Run& run) { return !std::isfinite(run.cost); });
    std::ranges::stable_sort(runs, {}, &Run::cost);
    const float least = runs.empty() ? 0 : runs.front().cost;
    for (Run& run : runs) {
        run.cost -= least;
    }
    std::erase_if(runs, [change_cost](const Run& run) { return run.cost > change_cost; });
    runs.resize(std::min(runs.size(), most_survivors));
}

}  // namespace

std::vector<std::int32_t> cheapest_runs(std::span<const std::vector<std::int32_t>> candidates, float change_cost,
                                        const std::function<float(int, std::int32_t)>& mismatch) {
    const auto count = static_cast<int>(candidates.size());
    std::vector<Run> runs;
    std::vector<Run> cheapest(count);
    for (int frame = 0; frame < count; ++frame) {
        for (int other = std::max(frame - frames_behind, 0); other < std::min(frame + frames_ahead, count); ++other) {
            for (const std::int32_t lag : candidates[other]) {
                if (std::ranges::find(runs, lag, &Run::lag) == runs.end()) {
                    runs.push_back({lag, frame, change_cost});
                }
            }
        }
        for (Run& run : runs) {
            run.cost += mismatch(frame, run.lag);
        }
        prune(runs, change_cost);
        cheapest[frame] = runs.empty() ? Run{.start = frame} : runs.front();
    }

    std::vector<std::int32_t> lags(count);
    for (int end = count; end > 0; end = cheapest[end - 1].start) {
        const Run& run = cheapest[end - 1];
        std::fill(lags.begin() + run.start, lags.begin() + end, run.lag);
    }
    return lags;
}

}  // namespace ghostnote
