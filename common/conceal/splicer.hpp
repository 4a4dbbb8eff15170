#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "common/conceal/consensus.hpp"
#include "common/conceal/effort.hpp"
#include "common/conceal/excerpt.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/levels.hpp"
#include "common/conceal/outline.hpp"
#include "common/conceal/predictor.hpp"

namespace ghostnote {

/// Joins any donors to the music on both sides of a gap:
///
///     fill = K(x) + G * (d - K(d))
///
/// K carries the tones through in phase. A donor's innovation, d - K(d), is only what could not be predicted, so it has
/// no step at the edges. G is a gain for each band that brings the sum to the header's levels. What depends only on the
/// gap, or on one donor, is worked out once, so that many fills can be tried. Allocates only when constructed.
class Splicer {
public:
    /// A donor is read from this far before the gap to this far after it.
    static constexpr int reach = Interpolator::reach;

    /// How far one donor is believed, before its likeness to the music is known.
    struct Trust {
        std::size_t donor = 0;
        float weight = 1;
    };

    enum class Strength { full, faint };

    Splicer(int channels, const Effort& effort);

    /// Starts on a gap in `music`, which is silent wherever it is not known.
    void open(const Gap& gap, const Excerpt& music, const FrameTargets& outline);

    /// The music, with K(x) in the gap.
    [[nodiscard]] const Excerpt& prediction() const { return prediction_; }

    /// Makes `sound` donor number `donor`, below `max_donors`, for this gap. `sound` is used up.
    void set_donor(std::size_t donor, Excerpt& sound);

    /// Gives the music with its gap filled from the trusted donors, of which there is at least one.
    void fill(std::span<const Trust> trusts, Strength strength, Excerpt& out);

    /// As `fill`, with G = 1 and this donor alone, so that an exact donor gives back the exact music. `sound` is used
    /// up.
    void fill_exactly(Excerpt& sound, Excerpt& out);

private:
    struct Donor {
        std::array<BandMixer::Spectrum, max_channels> innovation;
        BandValues gains{};
        BandValues likeness{};
    };

    void share_out(std::span<const Trust> trusts, std::span<Share> shares) const;
    void add_innovations(std::span<const Share> shares, float gain, Excerpt& out);
    BandValues find_gains();
    BandValues find_likeness(Excerpt& donor_prediction);

    int channels_;
    int gap_samples_ = 0;
    std::optional<Levels> levels_;
    BandValues predicted_powers_{};
    Predictor predictor_;
    LevelMeter meter_;
    BandMixer mixer_;
    std::vector<Consensus> consensuses_;
    std::array<Donor, max_donors> donors_;
    Shaper shaper_;
    Excerpt prediction_;
    Excerpt innovation_;
    Excerpt scratch_;
};

}  // namespace ghostnote
