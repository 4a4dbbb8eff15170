#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/conceal/gap.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

/// The latest sound. Each frame is kept as 16-bit values with a scale of its own, which halves the memory
/// and leaves the error 90 dB under the frame's peak. Allocates only when constructed.
class History {
public:
    /// How much of a stretch is held, as shares of its length. What is neither reads as silence.
    struct Coverage {
        float received = 0;
        float concealed = 0;
    };

    /// It holds this many samples, and the margins that a donor needs.
    explicit History(int channels, int samples = max_lag);

    /// Stores `frame_samples` interleaved samples, in place of the frame that is now too old.
    void store(FrameIndex frame, std::span<const float> interleaved, bool concealed);

    void forget(FrameIndex frame);
    void forget_all();

    /// Fills `count` samples of `out` from position `from`, where position 0 is stream time `origin`.
    void read(SampleIndex origin, int from, int count, GapAudio& out) const;

    [[nodiscard]] Coverage coverage(SampleIndex start, int count) const;

private:
    struct StoredFrame {
        FrameIndex frame = -1;
        float scale = 0;
        bool concealed = false;
    };

    /// Calls `visit(index in frames_, offset in the frame, offset in the stretch, count)` for each held piece of a
    /// stretch.
    template <typename Visit>
    void visit_held(SampleIndex start, int count, Visit visit) const;

    int channels_;
    std::vector<StoredFrame> frames_;
    std::vector<std::int16_t> samples_;
};

}  // namespace ghostnote
