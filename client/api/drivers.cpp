#include "client/api/drivers.hpp"

#include <limits>
#include <utility>

#include "client/net/socket_client.hpp"

namespace ghostnote::api {
namespace {

/// The thread reads its sockets and looks whether it is being closed at least after every few frames.
constexpr PlayerState::Pace threaded_pace{std::chrono::milliseconds(50), 4};
constexpr PlayerState::Pace external_pace{frame_duration, std::numeric_limits<int>::max()};

/// While this lives, each command wakes the client.
class ScopedWaker {
public:
    ScopedWaker(PlayerState& state, SocketClient& client) : state_(state) {
        state_.set_waker([&client] { client.wake(); });
    }
    ScopedWaker(const ScopedWaker&) = delete;
    ScopedWaker& operator=(const ScopedWaker&) = delete;
    ~ScopedWaker() { state_.set_waker(nullptr); }

private:
    PlayerState& state_;
};

}  // namespace

ThreadedPlayer::ThreadedPlayer(std::string url, const ClientSettings& settings, tls::Context trusted,
                               PlayerState& state)
    : state_(state), thread_(&ThreadedPlayer::run, this, std::move(url), settings, std::move(trusted)) {}

ThreadedPlayer::~ThreadedPlayer() {
    closing_ = true;
    state_.wake();
    thread_.join();
}

/// It ends by closing the connection, since to wait for the answer to TEARDOWN would hold up `ghostnote_close`.
void ThreadedPlayer::run(const std::string& url, const ClientSettings& settings, const tls::Context& trusted) try {
    SocketClient client(url, settings, std::nullopt, trusted);
    const ScopedWaker waker(state_, client);
    client.run([&](Instant now) -> std::optional<Instant> {
        if (closing_) {
            return std::nullopt;
        }
        const Instant deadline = state_.drive(client.queue(), threaded_pace, now);
        return state_.is_final() ? std::nullopt : std::optional(deadline);
    });
} catch (...) {
    if (!closing_) {
        state_.fail_by_exception();
    }
}

void ExternalIoPlayer::receive(ByteView bytes, Instant now) {
    if (const auto datagram = encryption_.read_datagram(queue_.online(), bytes)) {
        queue_.online().receive(*datagram, now);
    }
}

/// An app may take an error for the end of the tasks, so the player fails too.
std::optional<NetworkTask> ExternalIoPlayer::next_task() try {
    return encryption_.next_task(queue_.online());
} catch (...) {
    state_.fail_by_exception();
    throw;
}

Instant ExternalIoPlayer::advance(Instant now) {
    try {
        const Instant deadline = state_.is_final() ? never : state_.drive(queue_, external_pace, now);
        if (!state_.is_final()) {
            return deadline;
        }
    } catch (...) {
        state_.fail_by_exception();
    }
    queue_.leave(now);
    queue_.advance(now);
    return queue_.deadline();
}

}  // namespace ghostnote::api
