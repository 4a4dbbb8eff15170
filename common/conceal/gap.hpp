#pragma once

#include "common/base/audio.hpp"
#include "common/conceal/excerpt.hpp"

namespace ghostnote {

/// What is left of a run of lost frames, seen from the one that is due now.
struct Gap {
    /// Seen from further off than this, the sound after a gap does not help.
    static constexpr int max_closed_frames = 2;
    static constexpr int max_frames_after = 3;

    /// An open gap is filled a little past its first frame, so that the windows on that frame see no edge.
    static constexpr int open_samples = frame_samples * 3 / 2;

    /// The decoder's de-emphasis filter rings on past the overlap, at about -50 dB and falling 1.4 dB a sample. Nobody
    /// would hear that, but prediction magnifies an error at the very edge until it ruins a low note.
    static constexpr int edge_samples = overlap_samples + 32;

    FrameIndex frame = 0;
    int frames_so_far = 0;  ///< The lost frames just before this one.
    int frames_left = 1;    ///< This one included. Means nothing unless the gap is closed.
    int frames_after = 0;   ///< The good frames that follow it and are in the history already.

    [[nodiscard]] bool closed() const { return frames_after > 0; }
    [[nodiscard]] bool is_short() const { return closed() && frames_so_far + frames_left <= max_closed_frames; }
    [[nodiscard]] SampleIndex start() const { return frame * frame_samples; }
    [[nodiscard]] int samples() const { return closed() ? frames_left * frame_samples + edge_samples : open_samples; }
    [[nodiscard]] int samples_after() const { return closed() ? frames_after * frame_samples - edge_samples : 0; }
};

}  // namespace ghostnote
