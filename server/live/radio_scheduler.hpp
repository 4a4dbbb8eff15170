#pragma once

#include <memory>

#include "server/live/playlist_reader.hpp"
#include "server/live/scheduler.hpp"

namespace ghostnote {

/// The radio keeps time by the server's clock. It encodes far ahead, so that listeners can keep a reserve and a busy
/// spell does not stop the music.
class RadioScheduler final : public Scheduler {
public:
    /// A listener reads up to 60 s ahead, and asks for the section that is 5 s beyond that.
    static constexpr FrameIndex encoded_ahead_frames = 77 * frames_per_second;

    /// The analysis gains a frame on the air in each so many, until it hears as far ahead as is encoded. Then sections
    /// can go with a reserve's audio, and a busy minute sheds nothing.
    static constexpr FrameIndex frames_for_each_gained = 10;

    /// A listener with no reserve is sent a frame when it is on the air, and it should be sealed by then.
    static constexpr FrameIndex sealed_ahead_frames = frames_per_second;

    /// The settings have the playlist's channels.
    RadioScheduler(const BroadcastSettings& settings, std::unique_ptr<PlaylistReader> playlist);

    bool warm_up() override;
    Instant advance(Instant now) override;

private:
    /// False if the playlist has not been read that far.
    bool encode_next();

    std::unique_ptr<PlaylistReader> playlist_;
    FrameIndex music_end_ =
        0;  ///< Any frames from this one on are silence, in place of a playlist that was not read in time.
};

}  // namespace ghostnote
