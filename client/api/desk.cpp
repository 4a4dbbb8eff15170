#include "client/api/desk.hpp"

#include <new>
#include <utility>

#include "common/base/text.hpp"

namespace ghostnote::api {

ghostnote_result result_of_exception() noexcept {
    try {
        throw;
    } catch (const std::bad_alloc&) {
        return GHOSTNOTE_ERROR_MEMORY;
    } catch (const Error&) {
        return GHOSTNOTE_ERROR_STREAM;
    } catch (...) {
        return GHOSTNOTE_ERROR_SYSTEM;
    }
}

bool Desk::wish_paused(bool paused) {
    const std::scoped_lock lock(mutex_);
    wishes_.paused = paused;
    return news_.state < GHOSTNOTE_ENDED;
}

bool Desk::wish_position(SampleIndex position) {
    const std::scoped_lock lock(mutex_);
    wishes_.position = position;
    return !over_;
}

Desk::News Desk::news() const {
    const std::scoped_lock lock(mutex_);
    return news_;
}

void Desk::begin(const sdp::Description& description) {
    outlet_.open(description.channels);
    const std::scoped_lock lock(mutex_);
    news_.title = printable(description.title);
    news_.samples = description.samples;
}

Desk::Wishes Desk::take_wishes() {
    const std::scoped_lock lock(mutex_);
    return {wishes_.paused, std::exchange(wishes_.position, std::nullopt)};
}

void Desk::report(const Wishes& wishes, bool reconnecting, SampleIndex position, const Stats& stats) {
    {
        const std::scoped_lock lock(mutex_);
        news_.position = std::max<SampleIndex>(position - outlet_.waiting(), 0);
        news_.stats = stats;
    }
    if (wishes.paused || wishes.position) {
        frames_at_restart_ = stats.total_frames();
    }
    const bool flowing = stats.total_frames() > frames_at_restart_;
    enter(wishes.paused  ? GHOSTNOTE_PAUSED
          : reconnecting ? GHOSTNOTE_RECONNECTING
          : flowing      ? GHOSTNOTE_PLAYING
                         : GHOSTNOTE_BUFFERING);
}

void Desk::notice(std::string_view text) {
    call([&] { callbacks_.on_notice(printable(text).c_str()); });
}

void Desk::finish(SampleIndex position, const Stats& stats) {
    outlet_.close();
    end_ = position;
    last_stats_ = stats;
    const std::scoped_lock lock(mutex_);
    over_ = true;
}

bool Desk::ended() {
    const bool drained = outlet_.drained();
    const bool paused = take_wishes().paused;
    outlet_.mute(paused);
    frames_at_restart_ = -1;  // There is nothing left to wait for.
    report({.paused = paused}, false, end_, last_stats_);
    if (!drained) {
        return false;
    }
    enter(GHOSTNOTE_ENDED);
    return true;
}

void Desk::fail(std::string_view prefix) noexcept try {
    {
        const std::scoped_lock lock(mutex_);
        over_ = true;
        news_.result = result_of_exception();
        try {
            throw;
        } catch (const Error& error) {
            news_.error = printable(std::string(prefix) + error.what());
        } catch (...) {
            news_.error = ghostnote_result_message(news_.result);
        }
    }
    outlet_.close();
    outlet_.mute(false);
    enter(GHOSTNOTE_FAILED);
} catch (...) {
    // There is no memory even for the message, or the callback has thrown.
    const std::scoped_lock lock(mutex_);
    news_.state = GHOSTNOTE_FAILED;
}

void Desk::enter(ghostnote_state state) {
    std::unique_lock lock(mutex_);
    if (std::exchange(news_.state, state) != state) {
        lock.unlock();
        call([&] { callbacks_.on_state(state); });
    }
}

void Desk::call(const std::function<void()>& callback) {
    calling_ = std::this_thread::get_id();
    try {
        callback();
    } catch (...) {
        calling_ = std::thread::id();
        throw;
    }
    calling_ = std::thread::id();
}

}  // namespace ghostnote::api
