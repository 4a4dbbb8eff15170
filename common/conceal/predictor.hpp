#pragma once

#include <array>

#include "common/conceal/excerpt.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/interpolator.hpp"

namespace ghostnote {

/// K for one gap: an `Interpolator` of the right size, with one model fitted to every channel of the music around it.
/// Allocates only when constructed.
class Predictor {
public:
    /// With `refit`, a gap whose end is known gets a second model, from one window across it.
    explicit Predictor(bool refit = true);

    /// Fits the model, and fills the gap in `music`, which is silent wherever it is not known.
    void fit(const Gap& gap, Excerpt& music);

    /// Replaces the gap in `sound` with what the model predicts from its edges.
    void fill(Excerpt& sound);

    /// Adds to `sum` the part of the gap in `sound` that the model cannot predict: d - K(d). That part starts and
    /// ends without a step. `sound` is left with its gap filled by prediction.
    void add_innovation(Excerpt& sound, Excerpt& sum);

private:
    void fill_roughly(Excerpt& music);

    bool refit_;
    Autoregression each_side_;
    Autoregression whole_;
    std::array<Interpolator, Gap::max_closed_frames + 1> interpolators_;  ///< For an open gap, then by length.
    Interpolator* interpolator_ = nullptr;  ///< Null while there is nothing to predict from.
    int gap_samples_ = 0;
};

}  // namespace ghostnote
