#include "client/api/player_state.hpp"

#include <algorithm>
#include <new>
#include <tuple>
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
    if (is_final_state(status_.state) || !change(commands_)) {
        return false;
    }
    commands_.is_new = true;
    if (waker_) {
        waker_();
    }
    return true;
}

bool PlayerState::set_paused(bool paused) {
    return command([paused](Commands& commands) {
        commands.paused = paused;
        return true;
    });
}

bool PlayerState::seek(SampleIndex position) {
    return command([position](Commands& commands) {
        commands.position = position;
        return true;
    });
}

bool PlayerState::add(rtsp::Url url) {
    return command([&](Commands& commands) {
        if (waiting_ >= PlayQueue::max_waiting) {
            return false;
        }
        commands.urls.push_back(std::move(url));
        ++waiting_;
        return true;
    });
}

bool PlayerState::skip() {
    return command([this](Commands& commands) {
        if (waiting_ == 0) {
            return false;
        }
        commands.position.reset();
        ++commands.skips;
        --waiting_;
        return true;
    });
}

bool PlayerState::note_network_change() {
    return command([](Commands& commands) {
        commands.network_changed = true;
        return true;
    });
}

PlayerState::Status PlayerState::status() const {
    const std::scoped_lock lock(mutex_);
    Status status = status_;
    if (pulled_) {
        const Decoded& decoded = coming_ && output_.waiting_before(pulled_->end) == 0 ? *coming_ : *pulled_;
        const SampleIndex waiting = output_.waiting_before(decoded.end);
        status.piece = decoded.piece;
        status.piece.position = std::max<SampleIndex>(decoded.piece.position - waiting, 0);
        status.reserve += std::chrono::duration_cast<Instant::duration>(rtp::Samples(waiting));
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

Instant PlayerState::drive(PlayQueue& queue, const Pace& pace, Instant now) {
    for (int frames = 0; frames < pace.max_frames; ++frames) {
        Commands commands = take_commands();
        obey(commands, queue, now);
        const bool was_described = queue.current().stream() != nullptr;
        publish(commands, queue);
        const auto before = std::tuple(queue.index(), was_described, queue.stats().total_frames());
        const Instant deadline = take_turn(queue, output_.input(), now);
        while (const auto failure = queue.next_skipped()) {
            call_back(options_.on_notice, printable(*failure).c_str());
        }
        while (const auto notice = queue.current().next_notice()) {
            call_back(options_.on_notice, printable(*notice).c_str());
        }
        if (queue.has_failed() && !has_new_commands()) {
            fail(GHOSTNOTE_ERROR_STREAM, fmt::format("{}: {}", queue.name(), queue.current().failure().value_or("")));
        }
        if (is_final()) {
            return never;
        }
        if (before == std::tuple(queue.index(), queue.current().stream() != nullptr, queue.stats().total_frames())) {
            publish(commands, queue);
            return has_new_commands() ? now : std::min(deadline, next_check(pace, now));
        }
    }
    return now;
}

/// Nothing tells of a pull, so it must look whether there has been one.
Instant PlayerState::next_check(const Pace& pace, Instant now) const {
    const std::scoped_lock lock(mutex_);
    if (coming_ && pulled_ && !commands_.paused) {
        const rtp::Samples left(output_.waiting_before(pulled_->end));
        return now + std::max(std::chrono::duration_cast<Instant::duration>(left), pace.pull_interval);
    }
    return awaits_pulls_ ? now + pace.pull_interval : never;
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

/// The queue is also paused while the app has no use for more sound.
void PlayerState::obey(Commands& commands, PlayQueue& queue, Instant now) {
    for (rtsp::Url& url : commands.urls) {
        queue.add(std::move(url));
    }
    // The app means the track that it hears, which the decoding may have left already.
    const bool is_behind = hears_earlier_track(queue);
    if (is_behind && commands.skips > 0) {
        queue.current().seek(0);
    } else if (is_behind && commands.position) {
        queue.go_back(now);
    }
    for (std::size_t skip = is_behind ? 1 : 0; skip < commands.skips; ++skip) {
        queue.skip(now);
    }
    if (commands.network_changed) {
        queue.online().network_changed(now);
    }
    if (commands.position) {
        queue.current().seek(*commands.position);
    }
    const Stream* const stream = queue.current().stream();
    const bool rejoins =
        stream != nullptr && stream->description.live && output_.ring().is_paused() && !commands.paused;
    if (commands.position || commands.skips > 0 || rejoins) {
        output_.discard();
    }
    output_.set_closed(queue.is_finished());
    output_.set_paused(commands.paused);
    const bool idle = queue.is_finished() || output_.is_backed_up();
    awaits_pulls_ = idle && !commands.paused;
    queue.set_paused(idle || commands.paused);
}

void PlayerState::publish(const Commands& commands, const PlayQueue& queue) {
    const ClientSession& session = queue.current();
    const Stats stats = queue.stats();
    const std::size_t queued = queue.waiting() + (hears_earlier_track(queue) ? 1 : 0);
    {
        const std::scoped_lock lock(mutex_);
        status_.stats = stats;
        status_.reserve = session.held();
        status_.bitrate = session.bitrate();
        waiting_ = std::max(queued + commands_.urls.size(), commands_.skips) - commands_.skips;
    }
    if (session.stream() == nullptr && !pulled_) {
        return;
    }
    if (follow_piece(queue)) {
        call_back(options_.on_track);
    }
    const SampleRing& ring = output_.ring();
    const bool holds_sound = ring.waiting_before(ring.mark()) > 0;
    if (commands.paused || commands.position || commands.skips > 0) {
        buffering_at_ = stats.total_frames();
    } else if (awaits_pulls_ && holds_sound) {
        buffering_at_.reset();  // What is held will last until the stream flows again.
    }
    // Only pulls can move an idle stream on, and an app may be waiting for PLAYING to begin them.
    const bool has_begun = !buffering_at_ || stats.total_frames() > *buffering_at_;
    const bool flowing = awaits_pulls_ || (has_begun && !session.is_buffering());
    enter(ring.is_closed() && !holds_sound              ? GHOSTNOTE_ENDED
          : commands.paused                             ? GHOSTNOTE_PAUSED
          : session.is_reconnecting() && !awaits_pulls_ ? GHOSTNOTE_RECONNECTING
          : flowing                                     ? GHOSTNOTE_PLAYING
                                                        : GHOSTNOTE_BUFFERING);
}

bool PlayerState::hears_earlier_track(const PlayQueue& queue) const {
    const std::scoped_lock lock(mutex_);
    return pulled_ && pulled_->piece.track < queue.index() && output_.waiting_before(pulled_->end) > 0;
}

/// Notes how far the decoding has come. True if the pulls have reached a piece that the app has not been told of.
bool PlayerState::follow_piece(const PlayQueue& queue) {
    const ClientSession& session = queue.current();
    const std::scoped_lock lock(mutex_);
    if (const Cue* const cue = session.cue()) {
        std::optional<Decoded>* latest = coming_ ? &coming_ : &pulled_;
        if (!*latest || (*latest)->piece.track != queue.index() || cue_.start != cue->start ||
            cue_.title != cue->title || cue_is_settled_ != session.is_cue_settled()) {
            cue_is_settled_ = session.is_cue_settled();
            cue_ = *cue;
            const Cue shown{printable(cue->title),
                            cue->start,
                            cue->samples,
                            {printable(cue->credits.artist), printable(cue->credits.album)}};
            coming_ = Decoded{{queue.index(), shown, 0, session.stream()->description.samples}, {}};
            latest = &coming_;
        }
        (*latest)->piece.position = session.position();
        (*latest)->end = output_.ring().mark();
    }
    if (coming_ && coming_->piece.track > queue.index()) {
        coming_.reset();  // A seek has gone back to the track before.
    }
    if (pulled_) {
        pulled_->end.stale = output_.ring().mark().stale;
    }
    if (!coming_ || (pulled_ && output_.waiting_before(pulled_->end) > 0)) {
        return false;
    }
    const bool is_news = !pulled_ || pulled_->piece.track != coming_->piece.track || !coming_->piece.samples;
    pulled_ = std::exchange(coming_, std::nullopt);
    return is_news && cue_is_settled_;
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
    output_.set_closed(true);
    output_.set_paused(false);
    enter(GHOSTNOTE_FAILED);
}

void PlayerState::enter(ghostnote_state state) {
    std::unique_lock lock(mutex_);
    if (state == GHOSTNOTE_ENDED && (commands_.position || !commands_.urls.empty())) {
        return;  // A seek or another track has just been accepted.
    }
    if (std::exchange(status_.state, state) != state) {
        lock.unlock();
        call_back(options_.on_state, state);
    }
}

template <typename Callback, typename... Arguments>
void PlayerState::call_back(Callback callback, Arguments... arguments) {
    if (callback == nullptr) {
        return;
    }
    calling_ = std::this_thread::get_id();
    try {
        callback(player_, arguments..., options_.user);
    } catch (...) {
        calling_ = std::thread::id();
        throw;
    }
    calling_ = std::thread::id();
}

}  // namespace ghostnote::api
