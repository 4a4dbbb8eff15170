#pragma once

#include <vector>

#include "common/conceal/concealer.hpp"
#include "common/conceal/description_store.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"
#include "server/analysis/judge.hpp"

namespace ghostnote {

/// What the trials of one frame found.
struct Verdict {
    Recipe short_gap = Recipe::passage;
    Recipe long_gap = Recipe::passage;
    float damage = 0;  ///< What the best recipe leaves of a short gap, in dB^2.
};

/// Loses a frame on purpose, lets the client's own concealer fill it by each recipe that has a chance, and compares
/// the results with the real sound.
class Trial {
public:
    /// `loudness` is the mean square of the whole track.
    Trial(int channels, float loudness);

    /// The history holds the frame, and `frames_after` more. The store describes it.
    Verdict run(FrameIndex frame, int frames_after, const History& history, const DescriptionStore& descriptions);

private:
    [[nodiscard]] bool is_promising(Recipe recipe, float usual_damage, const Gap& gap, const History& history,
                                    const DescriptionStore& descriptions);
    bool serves_long_gap(Recipe recipe, FrameIndex frame, const History& history, const DescriptionStore& descriptions);
    void isolate_frame(GapAudio& sound) const;

    Concealer concealer_;
    FillScorer judge_;
    std::vector<float> edge_fade_;
    GapAudio real_;
    GapAudio fill_;
};

}  // namespace ghostnote
