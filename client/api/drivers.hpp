#pragma once

#include <algorithm>
#include <atomic>
#include <string>
#include <thread>

#include "client/api/player_state.hpp"
#include "client/encryption/client_encryption.hpp"
#include "client/session/play_queue.hpp"

// The two levels of the C API, which differ only in who drives the session. The state must outlive either.
namespace ghostnote::api {

/// The simple level: drives a session over real sockets, on a thread of its own.
class ThreadedPlayer {
public:
    ThreadedPlayer(std::string url, const ClientSettings& settings, tls::Context trusted, PlayerState& state);
    ThreadedPlayer(const ThreadedPlayer&) = delete;
    ThreadedPlayer& operator=(const ThreadedPlayer&) = delete;
    ~ThreadedPlayer();

private:
    void run(const std::string& url, const ClientSettings& settings, const tls::Context& trusted);

    PlayerState& state_;
    std::atomic<bool> closing_ = false;
    std::thread thread_;
};

/// The low level: the app has the sockets and the clock, and hands the session what arrives.
class ExternalIoPlayer {
public:
    ExternalIoPlayer(const rtsp::Url& url, const ClientSettings& settings, const TlsSettings& tls, PlayerState& state,
                     Instant now)
        : state_(state), now_(now), queue_(url, settings, now), encryption_(tls) {}

    // As those of the session that has the network, but with the bytes of the wire.
    bool connected(rtsp::PortPair ports, Instant now) { return queue_.online().connected(ports, now); }
    void disconnected(std::string_view cause, Instant now) { encryption_.disconnected(queue_.online(), cause, now); }
    void receive_bytes(std::string_view bytes, Instant now) { encryption_.receive_bytes(queue_.online(), bytes, now); }
    void receive(ByteView bytes, Instant now);
    std::optional<NetworkTask> next_task();

    /// The app's time, or the latest that it has given if that is later.
    Instant steady_time(Instant now) { return now_ = std::max(now_, now); }

    /// Returns when to call again. Once the state is final, it only says goodbye to the server.
    Instant advance(Instant now);

private:
    PlayerState& state_;
    Instant now_;
    PlayQueue queue_;
    ClientEncryption encryption_;
};

}  // namespace ghostnote::api
