#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/dsp/features.hpp"
#include "tools/sound/recording.hpp"

namespace ghostnote {

/// Counts hops of 10 ms from the start of a recording.
using MomentIndex = std::ptrdiff_t;

/// The timbre, pitch and onsets of the part of a recording that is being searched. It slides forward from gap to gap,
/// so each moment is measured at most once and memory does not grow with the recording.
class MomentFeatures {
public:
    static constexpr double hop_seconds = 0.01;

    /// `damaged` is in order and without overlaps. The recording must outlive this.
    MomentFeatures(const Recording& recording, std::vector<Stretch> damaged);

    [[nodiscard]] SampleIndex hop() const { return hop_; }
    [[nodiscard]] MomentIndex moments() const { return recording_.length() / hop_ + 1; }

    /// Whether the stretch lies inside the recording and touches no damage.
    [[nodiscard]] bool is_intact(Stretch stretch) const;

    /// Makes the moments from `first` up to `end` the ones that are known.
    void cover(MomentIndex first, MomentIndex end);

    /// How unlike two moments are in timbre and pitch: about 1 for two taken at random. Nothing unless both are known
    /// and intact.
    [[nodiscard]] std::optional<float> distance(MomentIndex a, MomentIndex b) const;

    /// How much more than usual the sound rises at each moment; 0 where that is not known.
    [[nodiscard]] std::vector<float> onsets(MomentIndex first, MomentIndex end) const;

private:
    using Chroma = std::array<float, 12>;

    struct Moment {
        std::array<float, FeatureMeter::dimension> timbre{};
        Chroma chroma{};
        bool intact = false;
    };

    [[nodiscard]] const Moment* find(MomentIndex index) const;
    Moment measure(MomentIndex index);
    Chroma measure_chroma(SampleIndex centre);
    void find_scales();

    const Recording& recording_;
    std::vector<Stretch> damaged_;
    SampleIndex hop_;
    FeatureMeter timbre_meter_;
    std::size_t pitch_fft_size_;
    BandMeter pitch_meter_;
    MomentIndex first_ = 0;
    std::deque<Moment> known_;
    float timbre_scale_ = 1;
    float chroma_scale_ = 1;
};

}  // namespace ghostnote
