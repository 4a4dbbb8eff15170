#include "tools/sound/extend/walk.hpp"

#include <algorithm>
#include <cmath>

namespace ghostnote {
namespace {

/// The smaller it is, the more the best transitions are favoured.
constexpr double sigma = 0.15;

/// Transitions that are less likely than this, next to the likeliest, are never taken.
constexpr double least_probability = 0.01;

/// In units of `transition_score`: for each time that a sub-clip has played, and for following it as last time.
constexpr double reuse_cost = 1.0;
constexpr double habit_cost = 0.5;

constexpr std::size_t max_candidates = 512;

}  // namespace

Walk::Walk(std::span<const SubClip> clips, std::uint64_t seed) : clips_(clips), random_(seed), records_(clips.size()) {}

std::size_t Walk::next() {
    const std::vector<std::size_t> choices = step_ == 0 ? std::vector<std::size_t>() : candidates();
    const std::size_t chosen = choices.empty() ? random_.below(clips_.size()) : draw(choices);
    records_[current_].followed_by = chosen;
    ++records_[chosen].plays;
    records_[chosen].rests_until = ++step_ + clips_.size() / 4;
    return current_ = chosen;
}

std::vector<std::size_t> Walk::candidates() {
    // Shunning a random number of neighbours keeps the walk from replaying the recording, or stuttering.
    const std::size_t shunned = std::min<std::size_t>(1 + random_.below(2), clips_.size() / 8);
    const bool sampling = clips_.size() > max_candidates;
    std::vector<std::size_t> choices;
    for (std::size_t i = 0; i < std::min(clips_.size(), max_candidates); ++i) {
        const std::size_t clip = sampling ? random_.below(clips_.size()) : i;
        const bool near = clip + shunned >= current_ && clip <= current_ + shunned;
        if (!near && records_[clip].rests_until <= step_) {
            choices.push_back(clip);
        }
    }
    return choices;
}

std::size_t Walk::draw(std::span<const std::size_t> choices) {
    std::vector<double> weights(choices.size());
    std::ranges::transform(choices, weights.begin(), [this](std::size_t clip) {
        return transition_score(clips_, current_, clip) - reuse_cost * records_[clip].plays -
               (records_[current_].followed_by == clip ? habit_cost : 0);
    });
    const double best = std::ranges::max(weights);
    double total = 0;
    for (double& weight : weights) {
        const double probability = std::exp((weight - best) / sigma);
        total += probability < least_probability ? 0 : probability;
        weight = total;
    }
    return choices[std::ranges::lower_bound(weights, (1 - random_.uniform()) * total) - weights.begin()];
}

}  // namespace ghostnote
