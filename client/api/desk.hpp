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

    Desk(const OutletSettings& outlet, Callbacks callbacks) : outlet_(outlet), callbacks_(std::move(callbacks)) {}

    [[nodiscard]] Outlet& outlet() { return outlet_; }

    // For any thread. A seek is refused once all has been decoded, and a pause in a final state.
    bool wish_paused(bool paused);
    bool wish_position(SampleIndex position);
    [[nodiscard]] News news() const;
    [[nodiscard]] bool in_callback() const { return calling_ == std::this_thread::get_id(); }

    // For the stream's thread, in this order.
    void begin(const sdp::Description& description);

    /// Carries out the wishes on a `Client` or an `RtspPlayer`, and takes the news from it.
    template <typename Stream>
    void attend(Stream& stream) {
        const Wishes wishes = take_wishes();
        if (wishes.position) {
            stream.seek(*wishes.position);
            outlet_.discard();
        }
        // The little that is held for an app that is pulling plays out, and fades.
        outlet_.mute(wishes.paused && outlet_.backed_up());
        if (const bool waits = wishes.paused || outlet_.backed_up(); waits != stream.paused()) {
            stream.set_paused(waits);
        }
        report(wishes, stream.reconnecting(), stream.position(), stream.stats());
    }

    void notice(std::string_view text);

    /// All has been decoded. The stream has `ended` when that has been pulled too.
    void finish(SampleIndex position, const Stats& stats);
    bool ended();

    /// Takes the exception that is being handled. The message of an `Error` goes after `prefix`.
    void fail(std::string_view prefix = {}) noexcept;

private:
    struct Wishes {
        bool paused = false;
        std::optional<SampleIndex> position;
    };

    Wishes take_wishes();
    void report(const Wishes& wishes, bool reconnecting, SampleIndex position, const Stats& stats);
    void enter(ghostnote_state state);
    void call(const std::function<void()>& callback);

    Outlet outlet_;
    Callbacks callbacks_;
    std::atomic<std::thread::id> calling_{};
    SampleIndex end_ = 0;
    Stats last_stats_;
    std::int64_t frames_at_restart_ = 0;  ///< It is buffering until more have been played.

    mutable std::mutex mutex_;
    Wishes wishes_;
    News news_;
    bool over_ = false;
};

}  // namespace ghostnote::api
