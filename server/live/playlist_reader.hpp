#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "server/live/playlist.hpp"

namespace ghostnote {

struct PlaylistFrame {
    std::vector<float> sound;
    std::vector<Cue> cues;  ///< Those that begin in it. Their starts count from the frame's.
};

/// Hands out a playlist a frame at a time.
class PlaylistReader {
public:
    enum class Reading : std::uint8_t {
        on_demand,  ///< In the call that wants the frame.
        ahead,      ///< On a thread of its own, so that a slow disk holds nobody up, not even the destructor.
    };

    static constexpr std::size_t frames_ahead = 5 * frames_per_second;

    PlaylistReader(std::unique_ptr<Playlist> playlist, Reading reading);
    PlaylistReader(const PlaylistReader&) = delete;
    PlaylistReader& operator=(const PlaylistReader&) = delete;
    ~PlaylistReader();

    /// Nothing if the frame has not been read yet. It throws what reading it threw.
    std::optional<PlaylistFrame> take();

private:
    struct State;
    std::shared_ptr<State> state_;
    Reading reading_;
};

}  // namespace ghostnote
