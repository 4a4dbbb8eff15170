#pragma once

#include <cstddef>
#include <vector>

#include "tools/sound/restore/survey.hpp"

namespace ghostnote {

/// How well each other part of a recording would suit a gap. A lag is the number of moments from the gap to that part.
/// It is judged by comparing what surrounds the two: timbre and pitch, the nearer the more, and the beat's phase.
class LagCosts {
public:
    /// Moves the survey to the gap's neighbourhood.
    LagCosts(Survey& survey, Stretch gap);

    [[nodiscard]] MomentIndex least_lag() const { return least_lag_; }

    /// For each lag from the least, the distance to expect between `moment`, which is in the gap, and its stand-in.
    [[nodiscard]] std::vector<float> at(MomentIndex moment) const;

private:
    /// A run of moments beside the gap, of which `weight` are intact, and the sum of their distances at each lag.
    struct Witness {
        MomentIndex centre = 0;
        float weight = 0;
        std::vector<float> distances;
    };

    void add_witness(const Survey& survey, MomentIndex first, MomentIndex end);
    void compare_beats(const Survey& survey, MomentIndex first, MomentIndex end);

    MomentIndex least_lag_ = 0;
    std::vector<Witness> witnesses_;
    std::vector<float> beat_costs_;
};

}  // namespace ghostnote
