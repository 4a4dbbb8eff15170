#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include <ghostnote.h>

#include "client/api/pcm_output.hpp"
#include "client/session/play_queue.hpp"

namespace ghostnote::api {

/// The code for the exception that is being handled.
ghostnote_result result_of_exception() noexcept;

/// What the app's threads share with the one that drives a player's sessions, at either level: commands go in, and
/// status and sound come out. Commands and status pass under a short lock, which the thread that pulls never takes.
class PlayerState {
public:
    /// A piece of music, and how far it has come.
    struct Piece {
        std::size_t track = 0;  ///< The place of its stream in the queue.
        Cue cue;                ///< Its texts are printable.
        SampleIndex position = 0;
        std::optional<SampleIndex> samples;
    };

    struct Status {
        ghostnote_state state = GHOSTNOTE_CONNECTING;
        Piece piece;
        Stats stats;
        Instant::duration reserve{};
        int bitrate = 0;
        ghostnote_result result = GHOSTNOTE_OK;
        std::string error;
    };

    /// How one level of the API shares its thread.
    struct Pace {
        /// Nothing tells of a pull, so while the next step depends on one, `drive` asks to be called again after this.
        Instant::duration pull_interval;

        /// After so many frames `drive` returns, and asks to be called again at once.
        int max_frames = 0;
    };

    /// `options` has the callbacks, which are given `player`.
    PlayerState(ghostnote_player* player, const ghostnote_options& options, const PcmSettings& output)
        : player_(player), options_(options), output_(output) {}

    [[nodiscard]] PcmOutput& output() { return output_; }

    // For any thread. A command is refused in a final state.
    bool set_paused(bool paused);
    bool seek(SampleIndex position);
    bool add(rtsp::Url url);
    bool skip();
    bool note_network_change();
    [[nodiscard]] Status status() const;
    [[nodiscard]] bool is_final() const;
    [[nodiscard]] bool in_callback() const { return calling_ == std::this_thread::get_id(); }

    /// From now on each command calls `waker`, on the commander's thread. It may be null.
    void set_waker(std::function<void()> waker);

    /// Calls the waker without a command.
    void wake();

    // For the driving thread.

    /// Carries out the commands, plays all that is due, and runs the callbacks. Returns when to call again. Call it
    /// until the state is final, also when the stream has finished: a seek brings it back, as long as there is sound to
    /// pull.
    Instant drive(PlayQueue& queue, const Pace& pace, Instant now);

    /// Fails with the exception that is being handled.
    void fail_by_exception() noexcept;

private:
    struct Commands {
        bool paused = false;
        std::optional<SampleIndex> position;
        std::vector<rtsp::Url> urls;
        std::size_t skips = 0;
        bool network_changed = false;
        bool is_new = false;
    };

    /// A piece whose position counts all that has been decoded, up to a place in the output.
    struct Decoded {
        Piece piece;
        SampleRing::Mark end;
    };

    template <typename Change>
    bool command(Change change);
    Commands take_commands();
    [[nodiscard]] bool has_new_commands() const;

    void obey(Commands& commands, PlayQueue& queue, Instant now);
    void publish(const Commands& commands, const PlayQueue& queue);
    [[nodiscard]] bool hears_earlier_track(const PlayQueue& queue) const;
    bool follow_piece(const PlayQueue& queue);
    [[nodiscard]] Instant next_check(const Pace& pace, Instant now) const;
    void fail(ghostnote_result result, std::string_view message);
    void enter(ghostnote_state state);

    template <typename Callback, typename... Arguments>
    void call_back(Callback callback, Arguments... arguments);

    ghostnote_player* player_;
    ghostnote_options options_;
    PcmOutput output_;
    std::atomic<std::thread::id> calling_{};
    bool awaits_pulls_ = false;
    Cue cue_;  ///< The latest that has been decoded, as the server gave it.
    bool cue_is_settled_ = false;
    std::optional<std::int64_t> buffering_at_ =
        0;  ///< If set, it is buffering until more frames than this have been played.

    mutable std::mutex mutex_;
    Commands commands_;
    std::function<void()> waker_;
    Status status_;                  ///< All but its piece.
    std::optional<Decoded> pulled_;  ///< The piece that the app has last been told of.
    std::optional<Decoded> coming_;  ///< The next, while the end of that one waits to be pulled.
    std::size_t waiting_ = 0;        ///< The URLs that will wait once the commands have been carried out.
};

}  // namespace ghostnote::api
