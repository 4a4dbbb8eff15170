#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/conceal/gap.hpp"
#include "common/dsp/bands.hpp"
#include "common/model/description.hpp"

// Measures a frame's band levels and its ceiling, and brings a fill to those that the header gives.
namespace ghostnote {

/// The power in each band of the first frame of a gap, over all channels: what the header's levels describe.
class LevelMeter {
public:
    /// The stretch that it reads: the spoiled samples, and a little on both sides.
    static constexpr int block = 1280;
    static constexpr int start = (spoiled_samples - block) / 2;

    LevelMeter();

    /// Never zero, so that each has a logarithm.
    BandValues measure(const GapAudio& sound);

private:
    BandMeter meter_;
};

/// A `BandMixer` for the header's bands, on the sound in a gap.
class GapMixer : public BandMixer {
public:
    GapMixer();

    void analyse_gap(const GapAudio& sound, int channel, Spectrum& spectrum);

    /// Adds the sum to a stretch that starts where the gap does, and starts a new sum. The band filters ring past
    /// the stretch's edges, so the sum is faded there.
    void finish_into(std::span<float> stretch);

private:
    /// It works on the block from `start`, which has room for the longest gap and for the ringing on both sides.
    static constexpr int block = 2560;
    static constexpr int start = -256;

    std::vector<float> edge_fade_;
};

/// The lowest ceiling that is level, an even number of dB, and no lower than `peak`.
Ceiling level_ceiling(float peak);

/// The ceiling of the frame at the start of `sound`, which holds a frame on each side of it too. It drops only where
/// the sound is far quieter on one side, not between the crests of a low note.
Ceiling measure_ceiling(const GapAudio& sound);

/// Turns the spoiled samples down, smoothly, wherever they are over the ceiling.
void hold_under(const Ceiling& ceiling, GapAudio& sound);

/// What is known of the frame that a fill stands in for.
struct FrameTargets {
    std::optional<Levels> levels;
    Ceiling ceiling;
    std::optional<int> attack;  ///< Where a hit starts, if that is inside the levels' window.
};

/// Brings a fill to its targets. The splice's G acts only on the donors; this acts on the whole fill, and so can also
/// turn down a prediction that is too loud. Allocates only when constructed.
class LevelCorrector {
public:
    explicit LevelCorrector(int channels);

    /// `predicted_powers` are those of the gap as prediction alone fills it.
    void open(const FrameTargets& targets, int gap_samples, const BandValues& predicted_powers);

    void correct(GapAudio& fill);

    /// For a fill that may be exact: changes only what the targets rule out.
    void correct_loosely(GapAudio& fill);

private:
    void correct_levels(const Levels& levels, float least_tolerance, GapAudio& fill);
    void hold_back_attack(GapAudio& fill);
    BandValues powers_of(const GapAudio& sound, int from, int count);

    /// Applies a gain for each band to the first `samples` of the gap, and leaves their edges as they are.
    void filter(const BandValues& gains, int samples, GapAudio& fill);

    FrameTargets targets_;
    int gap_samples_ = 0;
    BandValues predicted_powers_{};
    LevelMeter meter_;
    GapMixer mixer_;
    BandMixer::Spectrum spectrum_;
    std::vector<float> edge_fade_;
    GapAudio stretch_;
};

}  // namespace ghostnote
