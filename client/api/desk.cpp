#include "client/api/desk.hpp"

#include <new>
#include <utility>

#include "common/base/text.hpp"

namespace ghostnote::api {
namespace {

bool is_final(ghostnote_state state) {
    return state == GHOSTNOTE_ENDED || state == GHOSTNOTE_FAILED;
}

}  // namespace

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
    return !is_final(news_.state);
}

bool Desk::wish_position(SampleIndex position) {
    const std::scoped_lock lock(mutex_);
    wishes_.position = position;
    return !is_final(news_.state);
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

void Desk::report(const Wishes& wishes, const Progress& progress) {
    const bool drained = outlet_.drained();  // Before the position is taken, so that the last one is the end.
    {
        const std::scoped_lock lock(mutex_);
        news_.position = std::max<SampleIndex>(progress.position - outlet_.waiting(), 0);
        news_.stats = progress.stats;
    }
    if (wishes.paused || wishes.position) {
        frames_at_restart_ = progress.stats.total_frames();
    }
    const bool flowing = progress.finished || progress.stats.total_frames() > frames_at_restart_;
    enter(drained                                       ? GHOSTNOTE_ENDED
          : wishes.paused                               ? GHOSTNOTE_PAUSED
          : progress.reconnecting && !progress.finished ? GHOSTNOTE_RECONNECTING
          : flowing                                     ? GHOSTNOTE_PLAYING
                                                        : GHOSTNOTE_BUFFERING);
}

bool Desk::is_over() const {
    const std::scoped_lock lock(mutex_);
    return is_final(news_.state);
}

void Desk::notice(std::string_view text) {
    call([&] { callbacks_.on_notice(printable(text).c_str()); });
}

void Desk::fail(std::string_view prefix) noexcept try {
    {
        const std::scoped_lock lock(mutex_);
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
    if (state == GHOSTNOTE_ENDED && wishes_.position) {
        return;  // A seek has just been accepted.
    }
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
