#pragma once

#include <optional>
#include <vector>

#include "common/conceal/ceiling.hpp"
#include "common/conceal/excerpt.hpp"
#include "common/conceal/levels.hpp"

namespace ghostnote {

/// What is known of the frame that a fill stands in for.
struct FrameTargets {
    std::optional<Levels> levels;
    Ceiling ceiling;
    std::optional<int> attack;  ///< Where a hit starts, if that is inside the levels' window.
};

/// Brings a fill to its outline. The splice's G acts only on the donors; this acts on the whole fill, and so can also
/// turn down a prediction that is too loud. Allocates only when constructed.
class Shaper {
public:
    explicit Shaper(int channels);

    /// `predicted_powers` are those of the gap as prediction alone fills it.
    void open(const FrameTargets& outline, int gap_samples, const BandValues& predicted_powers);

    void shape(Excerpt& fill);

    /// For a fill that may be exact: changes only what the outline rules out.
    void check(Excerpt& fill);

private:
    void correct_levels(const Levels& levels, float least_tolerance, Excerpt& fill);
    void hold_back_attack(Excerpt& fill);
    BandValues powers_of(const Excerpt& sound, int from, int count);

    /// Applies a gain for each band to the first `samples` of the gap, and leaves their edges as they are.
    void filter(const BandValues& gains, int samples, Excerpt& fill);

    FrameTargets outline_;
    int gap_samples_ = 0;
    BandValues predicted_powers_{};
    LevelMeter meter_;
    BandMixer mixer_;
    BandMixer::Spectrum spectrum_;
    std::vector<float> edge_fade_;
    Excerpt stretch_;
};

}  // namespace ghostnote
