#include "client/api/player_state.hpp"

#include <algorithm>
#include <new>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace ghostnote::api {
namespace {

bool is_final_state(ghostnote_state state) {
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

// For any thread

template <typename Change>
bool PlayerState::command(Change change) {
    const std::scoped_lock lock(mutex_);
    if (is_final_state(status_.state)) {
        return false;
    }
    change(commands_);
    commands_.is_new = true;
    if (waker_) {
        waker_();
    }
    return true;
}

bool PlayerState::set_paused(bool paused) {
    return command([paused](Commands& commands) { commands.paused = paused; });
}

bool PlayerState::seek(SampleIndex position) {
    return command([position](Commands& commands) { commands.position = position; });
}

PlayerState::Status PlayerState::status() const {
    const std::scoped_lock lock(mutex_);
    Status status = status_;
    if (const SampleRing* ring = output_.ring()) {
        status.position = std::max<SampleIndex>(status.position - ring->waiting_before(decoded_), 0);
    }
    return status;
}

bool PlayerState::is_final() const {
    const std::scoped_lock lock(mutex_);
    return is_final_state(status_.state);
}

void PlayerState::set_waker(std::function<void()> waker) {
    const std::scoped_lock lock(mutex_);
    waker_ = std::move(waker);
}

void PlayerState::wake() {
    const std::scoped_lock lock(mutex_);
    if (waker_) {
        waker_();
    }
}

// For the driving thread

Instant PlayerState::drive(ClientSession& session, std::string_view name, const Pace& pace, Instant now) {
    for (int frames = 0; frames < pace.max_frames; ++frames) {
        const Commands commands = take_commands();
        obey(commands, session);
        if (output_.is_open()) {
            publish(commands, session);
        }
        const std::int64_t played = session.stats().total_frames();
        const Instant deadline = take_turn(session, output_.input(), now);
        while (const auto notice = session.next_notice()) {
            call_back(options_.on_notice, printable(*notice).c_str());
        }
        if (const auto& failure = session.failure()) {
            fail(GHOSTNOTE_ERROR_STREAM, fmt::format("{}: {}", name, *failure));
        }
        if (is_final()) {
            return never;
        }
        if (const Stream* stream = session.stream(); stream != nullptr && !output_.is_open()) {
            open(stream->description);
        } else if (session.stats().total_frames() == played) {
            return has_new_commands() ? now : std::min(deadline, awaits_pulls_ ? now + pace.pull_interval : never);
        }
    }
    return now;
}

PlayerState::Commands PlayerState::take_commands() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(commands_, {.paused = commands_.paused});
}

/// Whether a command has come since the last were taken, as from a callback.
bool PlayerState::has_new_commands() const {
    const std::scoped_lock lock(mutex_);
    return commands_.is_new;
}

void PlayerState::open(const sdp::Description& description) {
    output_.open(description.channels);
    const std::scoped_lock lock(mutex_);
    status_.title = printable(description.title);
    status_.samples = description.samples;
}

/// The session is also paused while the app has no use for more sound.
void PlayerState::obey(const Commands& commands, ClientSession& session) {
    if (commands.position) {
        session.seek(*commands.position);
        output_.discard();
    }
    if (session.is_finished()) {
        output_.close();
    }
    const bool idle = session.is_finished() || output_.is_backed_up();
    awaits_pulls_ = idle && !commands.paused;
    // The little that is held for an app that is pulling plays out, and fades.
    output_.mute(idle && commands.paused);
    session.set_paused(idle || commands.paused);
}

void PlayerState::publish(const Commands& commands, const ClientSession& session) {
    const Stats stats = session.stats();
    const SampleRing& ring = *output_.ring();
    {
        const std::scoped_lock lock(mutex_);
        status_.position = session.position();
        status_.stats = stats;
        decoded_ = ring.mark();
    }
    const bool holds_sound = ring.waiting_before(ring.mark()) > 0;
    if (commands.paused || commands.position) {
        buffering_at_ = stats.total_frames();
    } else if (awaits_pulls_ && holds_sound) {
        buffering_at_.reset();  // What is held will last until the stream flows again.
    }
    // Only pulls can move an idle stream on, and an app may be waiting for PLAYING to begin them.
    const bool flowing = awaits_pulls_ || !buffering_at_ || stats.total_frames() > *buffering_at_;
    enter(ring.is_closed() && !holds_sound              ? GHOSTNOTE_ENDED
          : commands.paused                             ? GHOSTNOTE_PAUSED
          : session.is_reconnecting() && !awaits_pulls_ ? GHOSTNOTE_RECONNECTING
          : flowing                                     ? GHOSTNOTE_PLAYING
                                                        : GHOSTNOTE_BUFFERING);
}

void PlayerState::fail_by_exception() noexcept try {
    const ghostnote_result result = result_of_exception();
    try {
        throw;
    } catch (const Error& error) {
        fail(result, error.what());
    } catch (...) {
        fail(result, ghostnote_result_message(result));
    }
} catch (...) {
    // There is no memory even for the message, or the callback has thrown.
    const std::scoped_lock lock(mutex_);
    status_.state = GHOSTNOTE_FAILED;
}

/// The first failure is the one that is kept.
void PlayerState::fail(ghostnote_result result, std::string_view message) {
    if (const std::scoped_lock lock(mutex_); status_.result == GHOSTNOTE_OK) {
        status_.result = result;
        status_.error = printable(message);
    }
    output_.close();
    output_.mute(false);
    enter(GHOSTNOTE_FAILED);
}

void PlayerState::enter(ghostnote_state state) {
    std::unique_lock lock(mutex_);
    if (state == GHOSTNOTE_ENDED && commands_.position) {
        return;  // A seek has just been accepted.
    }
    if (std::exchange(status_.state, state) != state) {
        lock.unlock();
        call_back(options_.on_state, state);
    }
}

template <typename Argument>
void PlayerState::call_back(void (*callback)(ghostnote_player*, Argument, void*), Argument argument) {
    if (callback == nullptr) {
        return;
    }
    calling_ = std::this_thread::get_id();
    try {
        callback(player_, argument, options_.user);
    } catch (...) {
        calling_ = std::thread::id();
        throw;
    }
    calling_ = std::thread::id();
}

}  // namespace ghostnote::api
