#include "tools/sound/restore/lag_costs.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

// In moments.
constexpr MomentIndex search_reach = 6000;
constexpr MomentIndex least_context = 16;
constexpr MomentIndex most_context = 256;
constexpr MomentIndex beat_context = 400;

/// A witness counts for less with its distance in time, to this power.
constexpr float relevance_exponent = 2;

/// What a comparison with damaged or missing sound counts as.
constexpr float unknown_distance = 0.6F;

constexpr float beat_weight = 0.2F;

}  // namespace

LagCosts::LagCosts(Survey& survey, Stretch gap) {
    const MomentIndex first = gap.start / survey.hop();
    const MomentIndex end = gap.end / survey.hop() + 1;
    const MomentIndex margin = search_reach + beat_context;
    survey.cover(first - margin, end + margin);
    least_lag_ = std::max(-search_reach, -end);
    beat_costs_.resize(std::min(search_reach, survey.moments() - first) - least_lag_ + 1);
    compare_beats(survey, first - beat_context, end + beat_context);

    const MomentIndex context = std::clamp(4 * (end - first), least_context, most_context);
    for (MomentIndex near = 0, far = 2; near < context; near = far, far *= 2) {
        add_witness(survey, first - far, first - near);
        add_witness(survey, end + near, end + far);
    }
}

void LagCosts::compare_beats(const Survey& survey, MomentIndex first, MomentIndex end) {
    const std::vector<float> onsets = survey.onsets(first + least_lag_, end + least_lag_ + std::ssize(beat_costs_));
    const auto around = [&](MomentIndex index) { return std::span(onsets).subspan(index, end - first); };
    for (MomentIndex index = 0; index < std::ssize(beat_costs_); ++index) {
        beat_costs_[index] = beat_weight * (1 - correlation(around(-least_lag_), around(index)));
    }
}

void LagCosts::add_witness(const Survey& survey, MomentIndex first, MomentIndex end) {
    Witness witness{.centre = (first + end) / 2, .distances = std::vector<float>(beat_costs_.size())};
    for (MomentIndex moment = first; moment < end; ++moment) {
        if (!survey.distance(moment, moment)) {
            continue;
        }
        ++witness.weight;
        for (MomentIndex index = 0; index < std::ssize(witness.distances); ++index) {
            witness.distances[index] += survey.distance(moment, moment + least_lag_ + index).value_or(unknown_distance);
        }
    }
    if (witness.weight > 0) {
        witnesses_.push_back(std::move(witness));
    }
}

std::vector<float> LagCosts::at(MomentIndex moment) const {
    const auto relevance = [moment](const Witness& witness) {
        return std::pow(static_cast<float>(std::abs(witness.centre - moment) + 1), -relevance_exponent);
    };
    float total = 0;
    for (const Witness& witness : witnesses_) {
        total += witness.weight * relevance(witness);
    }
    std::vector<float> costs = beat_costs_;
    for (const Witness& witness : witnesses_) {
        add_scaled(costs, witness.distances, relevance(witness) / total);
    }
    return costs;
}

}  // namespace ghostnote
