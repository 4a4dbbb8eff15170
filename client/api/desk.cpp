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

Desk::Bell::Bell(Desk& desk, std::function<void()> wake) : desk_(desk) {
    const std::scoped_lock lock(desk_.mutex_);
    desk_.wake_ = std::move(wake);
}

Desk::Bell::~Bell() {
    const std::scoped_lock lock(desk_.mutex_);
    desk_.wake_ = nullptr;
}

bool Desk::wish_paused(bool paused) {
    return wish([paused](Wishes& wishes) { wishes.paused = paused; });
}

bool Desk::wish_position(SampleIndex position) {
    return wish([position](Wishes& wishes) { wishes.position = position; });
}

bool Desk::wish(const std::function<void(Wishes&)>& change) {
    std::unique_lock lock(mutex_);
    if (is_final(news_.state)) {
        return false;
    }
    change(wishes_);
    wishes_.is_new = true;
    lock.unlock();
    ring();
    return true;
}

void Desk::ring() {
    const std::scoped_lock lock(mutex_);
    if (wake_) {
        wake_();
    }
}

bool Desk::has_new_wishes() const {
    const std::scoped_lock lock(mutex_);
    return wishes_.is_new;
}

Desk::News Desk::news() const {
    const std::scoped_lock lock(mutex_);
    News news = news_;
    news.position = std::max<SampleIndex>(news.position - outlet_.waiting_before(decoded_), 0);
    return news;
}

void Desk::begin(const sdp::Description& description) {
    outlet_.open(description.channels);
    const std::scoped_lock lock(mutex_);
    news_.title = printable(description.title);
    news_.samples = description.samples;
}

Desk::Wishes Desk::take_wishes() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(wishes_, {.paused = wishes_.paused});
}

void Desk::report(const Wishes& wishes, const Progress& progress) {
    {
        const std::scoped_lock lock(mutex_);
        news_.position = progress.position;
        decoded_ = outlet_.mark();
        news_.stats = progress.stats;
    }
    if (wishes.paused || wishes.position) {
        frames_at_restart_ = progress.stats.total_frames();
    } else if (awaits_pulls_ && outlet_.waiting_before(outlet_.mark()) > 0) {
        frames_at_restart_ = -1;  // What is held will last until the stream flows again.
    }
    // Only pulls can move an idle stream on, and an app may be waiting for PLAYING to begin them.
    const bool flowing = awaits_pulls_ || progress.stats.total_frames() > frames_at_restart_;
    enter(outlet_.drained()                         ? GHOSTNOTE_ENDED
          : wishes.paused                           ? GHOSTNOTE_PAUSED
          : progress.reconnecting && !awaits_pulls_ ? GHOSTNOTE_RECONNECTING
          : flowing                                 ? GHOSTNOTE_PLAYING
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
