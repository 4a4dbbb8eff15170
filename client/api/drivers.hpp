#pragma once

#include <algorithm>
#include <atomic>
#include <string>
#include <thread>

#include "client/api/player_state.hpp"
#include "client/session/client_session.hpp"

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
        : name_(rtsp::write(url.authority)), state_(state), now_(now), session_(url, settings, now) {}

    [[nodiscard]] ClientSession& session() { return session_; }

    /// The app's time, or the latest that it has given if that is later.
    Instant steady_time(Instant now) { return now_ = std::max(now_, now); }

    /// Returns when to call again. Once the state is final, it only says goodbye to the server.
    Instant advance(Instant now);

private:
    std::string name_;  ///< For messages.
    PlayerState& state_;
    Instant now_;
    ClientSession session_;
};

}  // namespace ghostnote::api
