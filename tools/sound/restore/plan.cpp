#include "tools/sound/restore/plan.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <limits>
#include <span>

#include "tools/sound/restore/lag_costs.hpp"

namespace ghostnote {
namespace {

constexpr float impossible = std::numeric_limits<float>::infinity();

/// The path may jump only between cells, so it cannot freeze on one frame and buzz. In moments; the shorter ones are
/// for recordings with no intact stretch as long as the first.
constexpr std::array<SampleIndex, 3> cell_lengths{25, 12, 6};

constexpr std::size_t fresh_lags = 24;
constexpr std::size_t beam_width = 48;

/// A rival's weight falls by a factor of e for each such share that it costs more than the donor.
constexpr float rival_tolerance = 0.25F;
constexpr std::size_t max_rivals = 12;

// A path costs its distances times the seconds that they last, and these for each jump.
constexpr float jump_cost = 0.02F;
constexpr float jump_cost_per_distance = 0.07F;
constexpr float stutter_cost = 1;

// In moments: what a jump is judged on at each side, and how far back it must go not to be a stutter.
constexpr MomentIndex jump_context = 12;
constexpr MomentIndex stutter_reach = 100;

/// The cheapest way to reach a cell with this lag.
struct State {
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

class Planner {
public:
    Planner(Survey& survey, Stretch gap, SampleIndex margin)
        : survey_(survey), gap_(gap), margin_(margin), lags_(survey, gap) {}

    [[nodiscard]] std::vector<Patch> plan(SampleIndex cells) const {
        std::vector<std::vector<State>> trellis;
        for (SampleIndex index = 0; index < cells; ++index) {
            trellis.push_back(advance(index == 0 ? std::span<const State>() : trellis.back(), cell(index, cells)));
            if (trellis.back().empty()) {
                return {};
            }
        }
        std::vector<Patch> patches;
        std::size_t best = 0;
        for (SampleIndex index = cells - 1; index >= 0; --index) {
            const State& state = trellis[index][best];
            if (patches.empty() || patches.back().lag != state.lag * survey_.hop()) {
                patches.push_back({.place = cell(index, cells), .lag = state.lag * survey_.hop()});
            }
            patches.back().place.start = cell(index, cells).start;
            best = state.previous;
        }
        std::ranges::reverse(patches);
        for (Patch& patch : patches) {
            patch.rivals = rivals_of(patch);
        }
        return patches;
    }

private:
    [[nodiscard]] Stretch cell(SampleIndex index, SampleIndex cells) const {
        return {gap_.start + gap_.length() * index / cells, gap_.start + gap_.length() * (index + 1) / cells};
    }

    /// A donor that is far better than the rest, as in music that repeats, has none to speak of.
    [[nodiscard]] std::vector<Rival> rivals_of(const Patch& patch) const {
        const std::vector<float> costs = cell_costs(patch.place);
        const MomentIndex own = patch.lag / survey_.hop() - lags_.least_lag();
        std::vector<Rival> rivals;
        for (const MomentIndex index : lowest_dips(costs, max_rivals)) {
            const float excess = std::max(0.0F, costs[index] / (std::abs(costs[own]) + 1e-9F) - 1);
            if (std::abs(index - own) > 2) {
                rivals.push_back({.lag = (lags_.least_lag() + index) * survey_.hop(),
                                  .weight = std::exp(-excess / rival_tolerance)});
            }
        }
        return rivals;
    }

    /// The states of the next cell, the cheapest first.
    [[nodiscard]] std::vector<State> advance(std::span<const State> states, Stretch place) const {
        const std::vector<float> costs = cell_costs(place);
        const MomentIndex edge = place.start / survey_.hop();
        std::vector<State> next;
        for (const MomentIndex index : candidates(states, costs, edge)) {
            State state = cheapest_way(states, lags_.least_lag() + index, edge);
            state.cost += costs[index];
            next.push_back(state);
        }
        std::ranges::stable_sort(next, {}, &State::cost);
        next.resize(std::min(next.size(), beam_width));
        return next;
    }

    [[nodiscard]] std::vector<float> cell_costs(Stretch place) const {
        const SampleIndex hop = survey_.hop();
        const auto seconds =
            static_cast<float>(Survey::hop_seconds * static_cast<double>(place.length()) / static_cast<double>(hop));
        std::vector<float> costs = lags_.at((place.start + place.end) / 2 / hop);
        for (MomentIndex index = 0; index < std::ssize(costs); ++index) {
            const SampleIndex lag = (lags_.least_lag() + index) * hop;
            const bool intact = survey_.is_intact({place.start + lag - margin_, place.end + lag + margin_});
            costs[index] = intact ? costs[index] * seconds : impossible;
        }
        return costs;
    }

    /// Indices into `costs`: the lags that suit the gap's edges, those of the paths so far, and, if the best path has
    /// run out of intact sound, those that it could best jump to.
    [[nodiscard]] std::vector<MomentIndex> candidates(std::span<const State> states, std::span<const float> costs,
                                                      MomentIndex edge) const {
        std::vector<MomentIndex> indices = lowest_dips(costs, fresh_lags);
        for (const State& state : states) {
            indices.push_back(state.lag - lags_.least_lag());
        }
        if (!states.empty() && costs[states[0].lag - lags_.least_lag()] == impossible) {
            std::vector<float> escapes(costs.begin(), costs.end());
            for (MomentIndex index = 0; index < std::ssize(escapes); ++index) {
                escapes[index] += jump(states[0].lag, lags_.least_lag() + index, edge);
            }
            std::ranges::copy(lowest_dips(escapes, fresh_lags), std::back_inserter(indices));
        }
        std::erase_if(indices, [&](MomentIndex index) { return costs[index] == impossible; });
        std::ranges::sort(indices);
        indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
        return indices;
    }

    [[nodiscard]] State cheapest_way(std::span<const State> states, MomentIndex lag, MomentIndex edge) const {
        State best{.lag = lag, .cost = states.empty() ? 0 : impossible};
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
            distance += survey_.distance(moment + from_lag, moment + to_lag).value_or(1) / (2 * jump_context);
        }
        const bool stutters = to_lag < from_lag && from_lag - to_lag < stutter_reach;
        return jump_cost + jump_cost_per_distance * distance + (stutters ? stutter_cost : 0);
    }

    const Survey& survey_;
    Stretch gap_;
    SampleIndex margin_;
    LagCosts lags_;
};

}  // namespace

std::vector<Patch> plan_patches(Survey& survey, Stretch gap, SampleIndex margin) {
    const Planner planner(survey, gap, margin);
    for (const SampleIndex cell_length : cell_lengths) {
        std::vector<Patch> patches =
            planner.plan(std::max<SampleIndex>(1, gap.length() / (cell_length * survey.hop())));
        if (!patches.empty()) {
            return patches;
        }
    }
    return {};
}

}  // namespace ghostnote
