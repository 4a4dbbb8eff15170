#pragma once

#include <algorithm>
#include <atomic>
#include <string>
#include <thread>

#include "client/api/player_state.hpp"
#include "client/session/play_queue.hpp"

// The two levels of the C API, which differ only in who drives the session. The state must outlive either.
namespace ghostnote::api {

/// The simple level: drives a session over real sockets, on a thread of its own.
class ThreadedPlayer {
public:
    ThreadedPlayer(std::string url, const ClientSettings& settings, PlayerState& state);
    ThreadedPlayer(const ThreadedPlayer&) = delete;
    ThreadedPlayer& operator=(const ThreadedPlayer&) = delete;
    ~ThreadedPlayer();

private:
    void run(const std::string& url, const ClientSettings& settings);

    PlayerState& state_;
    std::atomic<bool> closing_ = false;
    std::thread thread_;
};

/// The low level: the app has the sockets and the clock, and hands the session what arrives.
class ExternalIoPlayer {
public:
    ExternalIoPlayer(const rtsp::Url& url, const ClientSettings& settings, PlayerState& state, Instant now)
        : state_(state), now_(now), queue_(url, settings, now) {}

    /// The one that has the network.
    [[nodiscard]] ClientSession& session() { return queue_.online(); }

    /// The app's time, or the latest that it has given if that is later.
    Instant steady_time(Instant now) { return now_ = std::max(now_, now); }

    /// Returns when to call again. Once the state is final, it only says goodbye to the server.
    Instant advance(Instant now);

private:
    PlayerState& state_;
    Instant now_;
    PlayQueue queue_;
};

}  // namespace ghostnote::api
