#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/correlation.hpp"
#include "tools/sound/recording.hpp"

namespace ghostnote {

/// Synchronous overlap-add: strings passages together, each shifted by up to 8 ms to where it fits the one before,
/// and cross-faded over 10 ms at constant power. The same join scales time, by stringing together short grains.
class Sola {
public:
    Sola(int rate, int channels);

    /// The samples that `append` may read on each side of a passage.
    [[nodiscard]] SampleIndex margin() const { return grain_ + slack_ + std::ssize(fade_); }

    /// Returns `passage`, a part of the interleaved `sound`, joined on and made `length` samples long at the same
    /// pitch. Both lengths are at least 10 ms.
    std::vector<float> append(std::span<const float> sound, Stretch passage, SampleIndex length);

private:
    void join(std::span<const float> sound, SampleIndex start, std::span<float> out);
    [[nodiscard]] std::vector<float> mono(std::span<const float> interleaved) const;

    int channels_;
    SampleIndex grain_;
    SampleIndex slack_;
    std::vector<float> fade_;
    Aligner aligner_;
    std::vector<float> tail_;  ///< How the last grain would have gone on.
};

}  // namespace ghostnote
