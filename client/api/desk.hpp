#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include <ghostnote.h>

#include "client/api/outlet.hpp"
#include "client/receiver/stats.hpp"
#include "common/base/error.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote::api {

/// The code for the exception that is being handled.
ghostnote_result result_of_exception() noexcept;

/// Stands between the app's threads and the one that runs a stream: wishes go in, and news comes out.
class Desk {
public:
    struct News {
        ghostnote_state state = GHOSTNOTE_CONNECTING;
        SampleIndex position = 0;
        std::optional<SampleIndex> samples;
        Stats stats;
        std::string title;
        ghostnote_result result = GHOSTNOTE_OK;
        std::string error;
    };

    struct Callbacks {
        std::function<void(ghostnote_state)> on_state;
        std::function<void(const char*)> on_notice;
    };

    /// While this lives, each wish calls `wake`, on the wisher's thread.
    class Bell {
    public:
        Bell(Desk& desk, std::function<void()> wake);
        Bell(const Bell&) = delete;
        Bell& operator=(const Bell&) = delete;
        ~Bell();

    private:
        Desk& desk_;
    };

    Desk(const OutletSettings& outlet, Callbacks callbacks) : outlet_(outlet), callbacks_(std::move(callbacks)) {}

    [[nodiscard]] Outlet& outlet() { return outlet_; }

    // For any thread. A wish is refused in a final state.
    bool wish_paused(bool paused);
    bool wish_position(SampleIndex position);
    void ring();  ///< Wakes the stream's thread without a wish.
    [[nodiscard]] News news() const;
    [[nodiscard]] bool in_callback() const { return calling_ == std::this_thread::get_id(); }

    // For the stream's thread.
    void begin(const sdp::Description& description);

    /// Carries out the wishes on a `Client` or an `RtspPlayer`, and takes the news from it. Call it until `is_over`,
    /// also when the stream has finished: a seek brings it back, as long as there is sound left to pull.
    template <typename Stream>
    void attend(Stream& stream) {
        const Wishes wishes = take_wishes();
        if (wishes.position) {
            stream.seek(*wishes.position);
            outlet_.discard();
        }
        if (stream.finished()) {
            outlet_.close();
        }
        const bool idle = stream.finished() || outlet_.backed_up();
        awaits_pulls_ = idle && !wishes.paused;
        // The little that is held for an app that is pulling plays out, and fades.
        outlet_.mute(idle && wishes.paused);
        if (const bool waits = idle || wishes.paused; waits != stream.paused()) {
            stream.set_paused(waits);
        }
        report(wishes, {stream.reconnecting(), stream.position(), stream.stats()});
    }

    /// Whether the next step hangs on the app's pulls, of which nothing tells.
    [[nodiscard]] bool awaits_pulls() const { return awaits_pulls_; }

    /// Whether a wish has come since `attend` began, as from a callback.
    [[nodiscard]] bool has_new_wishes() const;

    /// Whether the state is final.
    [[nodiscard]] bool is_over() const;

    void notice(std::string_view text);

    /// Takes the exception that is being handled. The message of an `Error` goes after `prefix`.
    void fail(std::string_view prefix = {}) noexcept;

private:
    struct Wishes {
        bool paused = false;
        std::optional<SampleIndex> position;
        bool is_new = false;
    };

    struct Progress {
        bool reconnecting = false;
        SampleIndex position = 0;
        Stats stats;
    };

    bool wish(const std::function<void(Wishes&)>& change);
    Wishes take_wishes();
    void report(const Wishes& wishes, const Progress& progress);
    void enter(ghostnote_state state);
    void call(const std::function<void()>& callback);

    Outlet outlet_;
    Callbacks callbacks_;
    std::atomic<std::thread::id> calling_{};
    bool awaits_pulls_ = false;
    std::int64_t frames_at_restart_ = 0;  ///< It is buffering until more have been played.

    mutable std::mutex mutex_;
    Wishes wishes_;
    std::function<void()> wake_;
    News news_;  ///< Its position is that of `decoded_`.
    Outlet::Mark decoded_;
};

}  // namespace ghostnote::api
