#include "tools/sound/restore/plan.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "tools/sound/restore/moments.hpp"

namespace ghostnote {
namespace {

// In moments: how far from the gap donors are sought, the least and the most context on each side that timbre and pitch
// are compared on, and the context that onsets are compared on.
constexpr MomentIndex search_reach = 6000;
constexpr MomentIndex least_context = 16;
constexpr MomentIndex most_context = 256;
constexpr MomentIndex beat_context = 400;

/// A run of context counts for less with its distance in time, to this power.
constexpr float relevance_exponent = 2;

/// What a comparison with damaged or missing sound counts as.
constexpr float unknown_distance = 0.6F;

constexpr float beat_weight = 0.2F;

constexpr float impossible = std::numeric_limits<float>::infinity();

/// The path may jump only between cells, so it cannot freeze on one frame and buzz. In moments; the shorter ones are
/// for recordings with no intact stretch as long as the first.
constexpr std::array<SampleIndex, 3> cell_lengths{25, 12, 6};

constexpr std::size_t fresh_lags = 24;
constexpr std::size_t beam_width = 48;

/// An alternative's weight falls by a factor of e for each such share that it costs more than the donor.
constexpr float alternative_tolerance = 0.25F;
constexpr std::size_t max_alternatives = 12;

// A path costs its distances times the seconds that they last, and these for each jump.
constexpr float jump_cost = 0.02F;
constexpr float jump_cost_per_distance = 0.07F;
constexpr float stutter_cost = 1;

// In moments: what a jump is judged on at each side, and how far back it must go not to be a stutter.
constexpr MomentIndex jump_context = 12;
constexpr MomentIndex stutter_reach = 100;

/// How well each other part of a recording would suit a gap. A lag is the number of moments from the gap to that part.
/// It is judged by comparing what surrounds the two: timbre and pitch, the nearer the more, and the beat's phase.
class LagCosts {
public:
    /// Moves `features` to the gap's neighbourhood.
    LagCosts(MomentFeatures& features, Stretch gap);

    [[nodiscard]] MomentIndex least_lag() const { return least_lag_; }

    /// For each lag from the least, the distance to expect between `moment`, which is in the gap, and its stand-in.
    [[nodiscard]] std::vector<float> at(MomentIndex moment) const;

private:
    /// A run of moments beside the gap, of which `weight` are intact, and the sum of their distances at each lag.
    struct ContextRun {
        MomentIndex centre = 0;
        float weight = 0;
        std::vector<float> distances;
    };

    void add_run(const MomentFeatures& features, MomentIndex first, MomentIndex end);
    void compare_beats(const MomentFeatures& features, MomentIndex first, MomentIndex end);

    MomentIndex least_lag_ = 0;
    std::vector<ContextRun> runs_;
    std::vector<float> beat_costs_;
};

LagCosts::LagCosts(MomentFeatures& features, Stretch gap) {
    const MomentIndex first = gap.start / features.hop();
    const MomentIndex end = gap.end / features.hop() + 1;
    const MomentIndex margin = search_reach + beat_context;
    features.cover(first - margin, end + margin);
    least_lag_ = std::max(-search_reach, -end);
    beat_costs_.resize(std::min(search_reach, features.moments() - first) - least_lag_ + 1);
    compare_beats(features, first - beat_context, end + beat_context);

    const MomentIndex context = std::clamp(4 * (end - first), least_context, most_context);
    for (MomentIndex near = 0, far = 2; near < context; near = far, far *= 2) {
        add_run(features, first - far, first - near);
        add_run(features, end + near, end + far);
    }
}

void LagCosts::compare_beats(const MomentFeatures& features, MomentIndex first, MomentIndex end) {
    const std::vector<float> onsets = features.onsets(first + least_lag_, end + least_lag_ + std::ssize(beat_costs_));
    const auto around = [&](MomentIndex index) { return std::span(onsets).subspan(index, end - first); };
    for (MomentIndex index = 0; index < std::ssize(beat_costs_); ++index) {
        beat_costs_[index] = beat_weight * (1 - correlation(around(-least_lag_), around(index)));
    }
}

void LagCosts::add_run(const MomentFeatures& features, MomentIndex first, MomentIndex end) {
    ContextRun run{.centre = (first + end) / 2, .distances = std::vector<float>(beat_costs_.size())};
    for (MomentIndex moment = first; moment < end; ++moment) {
        if (!features.distance(moment, moment)) {
            continue;
        }
        ++run.weight;
        for (MomentIndex index = 0; index < std::ssize(run.distances); ++index) {
            run.distances[index] += features.distance(moment, moment + least_lag_ + index).value_or(unknown_distance);
        }
    }
    if (run.weight > 0) {
        runs_.push_back(std::move(run));
    }
}

std::vector<float> LagCosts::at(MomentIndex moment) const {
    const auto relevance = [moment](const ContextRun& run) {
        return std::pow(static_cast<float>(std::abs(run.centre - moment) + 1), -relevance_exponent);
    };
    float total = 0;
    for (const ContextRun& run : runs_) {
        total += run.weight * relevance(run);
    }
    std::vector<float> costs = beat_costs_;
    for (const ContextRun& run : runs_) {
        add_scaled(costs, run.distances, relevance(run) / total);
    }
    return costs;
}

/// The cheapest way to reach a cell with this lag.
struct PathEnd {
    MomentIndex lag = 0;
    float cost = 0;
    std::size_t previous = 0;
};

/// The places of the `count` lowest dips in `costs`.
std::vector<MomentIndex> lowest_dips(std::span<const float> costs, std::size_t count) {
    std::vector<MomentIndex> dips;
    for (MomentIndex i = 0; i < std::ssize(costs); ++i) {
        if (costs[i] < (i == 0 ? impossible : costs[i - 1]) &&
            (i + 1 == std::ssize(costs) || costs[i] <= costs[i + 1])) {
            dips.push_back(i);
        }
    }
    std::ranges::stable_sort(dips, {}, [&](MomentIndex i) { return costs[i]; });
    dips.resize(std::min(count, dips.size()));
    return dips;
}

class PatchPlanner {
public:
    PatchPlanner(MomentFeatures& features, Stretch gap, SampleIndex margin)
        : features_(features), gap_(gap), margin_(margin), lags_(features, gap) {}

    [[nodiscard]] std::vector<Patch> plan(SampleIndex cells) const {
        std::vector<std::vector<PathEnd>> trellis;
        for (SampleIndex index = 0; index < cells; ++index) {
            trellis.push_back(advance(index == 0 ? std::span<const PathEnd>() : trellis.back(), cell(index, cells)));
            if (trellis.back().empty()) {
                return {};
            }
        }
        std::vector<Patch> patches;
        std::size_t best = 0;
        for (SampleIndex index = cells - 1; index >= 0; --index) {
            const PathEnd& state = trellis[index][best];
            if (patches.empty() || patches.back().lag != state.lag * features_.hop()) {
                patches.push_back({.place = cell(index, cells), .lag = state.lag * features_.hop()});
            }
            patches.back().place.start = cell(index, cells).start;
            best = state.previous;
        }
        std::ranges::reverse(patches);
        for (Patch& patch : patches) {
            patch.alternatives = alternatives_of(patch);
        }
        return patches;
    }

private:
    [[nodiscard]] Stretch cell(SampleIndex index, SampleIndex cells) const {
        return {gap_.start + gap_.length() * index / cells, gap_.start + gap_.length() * (index + 1) / cells};
    }

    /// If the donor is far better than the rest, as in music that repeats, their weights are next to nothing.
    [[nodiscard]] std::vector<Alternative> alternatives_of(const Patch& patch) const {
        const std::vector<float> costs = cell_costs(patch.place);
        const MomentIndex own = patch.lag / features_.hop() - lags_.least_lag();
        std::vector<Alternative> alternatives;
        for (const MomentIndex index : lowest_dips(costs, max_alternatives)) {
            const float excess = std::max(0.0F, costs[index] / (std::abs(costs[own]) + 1e-9F) - 1);
            if (std::abs(index - own) > 2) {
                alternatives.push_back({.lag = (lags_.least_lag() + index) * features_.hop(),
                                        .weight = std::exp(-excess / alternative_tolerance)});
            }
        }
        return alternatives;
    }

    /// The states of the next cell, the cheapest first.
    [[nodiscard]] std::vector<PathEnd> advance(std::span<const PathEnd> states, Stretch place) const {
        const std::vector<float> costs = cell_costs(place);
        const MomentIndex edge = place.start / features_.hop();
        std::vector<PathEnd> next;
        for (const MomentIndex index : candidates(states, costs, edge)) {
            PathEnd state = cheapest_way(states, lags_.least_lag() + index, edge);
            state.cost += costs[index];
            next.push_back(state);
        }
        std::ranges::stable_sort(next, {}, &PathEnd::cost);
        next.resize(std::min(next.size(), beam_width));
        return next;
    }

    [[nodiscard]] std::vector<float> cell_costs(Stretch place) const {
        const SampleIndex hop = features_.hop();
        const auto seconds = static_cast<float>(MomentFeatures::hop_seconds * static_cast<double>(place.length()) /
                                                static_cast<double>(hop));
        std::vector<float> costs = lags_.at((place.start + place.end) / 2 / hop);
        for (MomentIndex index = 0; index < std::ssize(costs); ++index) {
            const SampleIndex lag = (lags_.least_lag() + index) * hop;
            const bool intact = features_.is_intact({place.start + lag - margin_, place.end + lag + margin_});
            costs[index] = intact ? costs[index] * seconds : impossible;
        }
        return costs;
    }

    /// Indices into `costs`: the lags that suit the gap's edges, those of the paths so far, and, if the best path has
    /// run out of intact sound, those that it could best jump to.
    [[nodiscard]] std::vector<MomentIndex> candidates(std::span<const PathEnd> states, std::span<const float> costs,
                                                      MomentIndex edge) const {
        std::vector<MomentIndex> indices = lowest_dips(costs, fresh_lags);
        for (const PathEnd& state : states) {
            indices.push_back(state.lag - lags_.least_lag());
        }
        if (!states.empty() && costs[states[0].lag - lags_.least_lag()] == impossible) {
            std::vector<float> jump_costs(costs.begin(), costs.end());
            for (MomentIndex index = 0; index < std::ssize(jump_costs); ++index) {
                jump_costs[index] += jump(states[0].lag, lags_.least_lag() + index, edge);
            }
            std::ranges::copy(lowest_dips(jump_costs, fresh_lags), std::back_inserter(indices));
        }
        std::erase_if(indices, [&](MomentIndex index) { return costs[index] == impossible; });
        std::ranges::sort(indices);
        indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
        return indices;
    }

    [[nodiscard]] PathEnd cheapest_way(std::span<const PathEnd> states, MomentIndex lag, MomentIndex edge) const {
        PathEnd best{.lag = lag, .cost = states.empty() ? 0 : impossible};
        for (std::size_t i = 0; i < states.size() && states[i].cost < best.cost; ++i) {
            const float cost = states[i].cost + (states[i].lag == lag ? 0 : jump(states[i].lag, lag, edge));
            if (cost < best.cost) {
                best = {.lag = lag, .cost = cost, .previous = i};
            }
        }
        return best;
    }

    [[nodiscard]] float jump(MomentIndex from_lag, MomentIndex to_lag, MomentIndex edge) const {
        float distance = 0;
        for (MomentIndex moment = edge - jump_context; moment < edge + jump_context; ++moment) {
            distance += features_.distance(moment + from_lag, moment + to_lag).value_or(1) / (2 * jump_context);
        }
        const bool stutters = to_lag < from_lag && from_lag - to_lag < stutter_reach;
        return jump_cost + jump_cost_per_distance * distance + (stutters ? stutter_cost : 0);
    }

    const MomentFeatures& features_;
    Stretch gap_;
    SampleIndex margin_;
    LagCosts lags_;
};

}  // namespace

std::vector<Patch> plan_patches(MomentFeatures& features, Stretch gap, SampleIndex margin) {
    const PatchPlanner planner(features, gap, margin);
    for (const SampleIndex cell_length : cell_lengths) {
        std::vector<Patch> patches =
            planner.plan(std::max<SampleIndex>(1, gap.length() / (cell_length * features.hop())));
        if (!patches.empty()) {
            return patches;
        }
    }
    return {};
}

}  // namespace ghostnote
