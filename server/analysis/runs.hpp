#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace ghostnote {

/// Chooses a lag for each frame by dynamic programming, so that the frames' mismatches and `change_cost` for each
/// change of lag add up to the least. Runs of one lag give a long gap coherent music, and are cheap to send.
///
/// A run may take up any lag among the `candidates` of the frames around its start, and lasts as long as it pays.
/// `mismatch(frame, lag)` is infinite for a lag that cannot serve. A frame that no lag serves gets 0.
std::vector<std::int32_t> cheapest_runs(std::span<const std::vector<std::int32_t>> candidates, float change_cost,
                                        const std::function<float(int, std::int32_t)>& mismatch);

}  // namespace ghostnote
