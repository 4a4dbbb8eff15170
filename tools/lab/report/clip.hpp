#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "client/receiver/settings.hpp"
#include "common/base/audio.hpp"
#include "common/loss/pattern.hpp"

// The few seconds of a run that a report shows.
namespace ghostnote {

inline constexpr SampleIndex clip_samples = 4 * sample_rate;

/// A run of frames whose packets were lost, in samples from the start of the clip.
struct LossMark {
    SampleIndex start = 0;
    SampleIndex length = 0;
    std::string fill;  ///< The name of a `Source`, or "recovered".

    bool operator==(const LossMark&) const = default;
};

struct Clip {
    SampleIndex start = 0;  ///< In the input.
    std::vector<LossMark> marks;
    Audio audio;
};

/// Where the clip begins in which a pattern takes away the most frames that are not silent. It knows nothing of the
/// methods, so it favours none.
SampleIndex choose_clip_start(const Audio& original, LossPattern pattern);

/// Cuts a clip from a track as it is played.
class ClipRecorder {
public:
    ClipRecorder(SampleIndex start, int channels, int pre_skip);

    /// Takes all of the track's samples in order, and how each frame was played.
    void push(std::span<const float> interleaved);
    void note(const PlayedFrame& played);

    [[nodiscard]] const Clip& clip() const { return clip_; }

private:
    Clip clip_;
    int pre_skip_;
    SampleIndex position_ = 0;
};

Clip clip_of(const Audio& original, SampleIndex start);

/// Writes the sound to `path`, which ends in .flac, and then the rest to `marks_path(path)`.
void save_clip(const Clip& clip, const std::filesystem::path& path);
Clip load_clip(const std::filesystem::path& path);

std::filesystem::path marks_path(std::filesystem::path clip);

/// A clip without its sound, from the text at `marks_path`. Throws `Error` if that is damaged, or in a newer format.
Clip parse_marks(std::string_view text);

}  // namespace ghostnote
