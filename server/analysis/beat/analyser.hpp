#pragma once

#include <memory>
#include <span>

#include "common/model/beat.hpp"

namespace ghostnote {

/// Finds a track's drum hits and builds their codebook, in one pass. It keeps a small record of each hit, and no sound
/// but the last fraction of a second.
class BeatAnalyser {
public:
    BeatAnalyser();
    BeatAnalyser(BeatAnalyser&&) noexcept;
    BeatAnalyser& operator=(BeatAnalyser&&) noexcept;
    ~BeatAnalyser();

    /// Takes the next finite samples, at `sample_rate`. The result does not depend on how they are cut into blocks.
    void push(std::span<const float> mono);

    /// Ends the track; call it once. The codebook has at most `entries` entries and no more than there are hits, and
    /// each survives packing unchanged. `Hit::start` counts the samples pushed, and lies among them.
    /// Throws `Error` unless `entries` is from 1 to `max_codebook_entries`.
    [[nodiscard]] Beats finish(int entries = default_codebook_entries);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
