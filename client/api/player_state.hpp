#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

#include <ghostnote.h>

#include "client/api/pcm_output.hpp"
#include "client/session/client_session.hpp"

namespace ghostnote::api {

/// The code for the exception that is being handled.
ghostnote_result result_of_exception() noexcept;

/// What the app's threads share with the one that drives a player's session, at either level: commands go in, and
/// status and sound come out. Commands and status pass under a short lock, which the thread that pulls never takes.
class PlayerState {
public:
    struct Status {
        ghostnote_state state = GHOSTNOTE_CONNECTING;
        SampleIndex position = 0;
        std::optional<SampleIndex> samples;
        Stats stats;
        std::string title;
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
    /// pull. The
    /// message of a failure begins with `name`.
    Instant drive(ClientSession& session, std::string_view name, const Pace& pace, Instant now);

    /// Fails with the exception that is being handled.
    void fail_by_exception() noexcept;

private:
    struct Commands {
        bool paused = false;
        std::optional<SampleIndex> position;
        bool is_new = false;
    };

    template <typename Change>
    bool command(Change change);
    Commands take_commands();
    [[nodiscard]] bool has_new_commands() const;

    void open(const sdp::Description& description);
    void obey(const Commands& commands, ClientSession& session);
    void publish(const Commands& commands, const ClientSession& session);
    void fail(ghostnote_result result, std::string_view message);
    void enter(ghostnote_state state);

    template <typename Argument>
    void call_back(void (*callback)(ghostnote_player*, Argument, void*), Argument argument);

    ghostnote_player* player_;
    ghostnote_options options_;
    PcmOutput output_;
    std::atomic<std::thread::id> calling_{};
    bool awaits_pulls_ = false;
    std::optional<std::int64_t> buffering_at_ =
        0;  ///< If set, it is buffering until more frames than this have been played.

    mutable std::mutex mutex_;
    Commands commands_;
    std::function<void()> waker_;
    Status status_;  ///< Its position counts all that has been decoded, up to `decoded_`.
    SampleRing::Mark decoded_;
};

}  // namespace ghostnote::api
