#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "proto/rtsp/url.hpp"
#include "server/track/track.hpp"

namespace ghostnote {

struct ServerSettings {
    rtsp::Authority listen{"127.0.0.1", 8554};  ///< Port 0 picks a free one.
    std::size_t max_listeners = 256;            ///< Each takes three sockets. Any more are told 503.
};

/// An RTSP server on real sockets. Each listener hears its track from the start. All the work is done in `run`.
class Server {
public:
    /// Begins to listen. Throws an `Error` that names the address if it cannot.
    explicit Server(const ServerSettings& settings);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    ~Server();

    /// Offers a track, before `run`. Returns its URL, which ends in the stem, made unique and percent-coded.
    std::string add(std::string_view stem, Track track);

    /// From now on SIGINT and SIGTERM act as `stop`.
    void stop_on_signals();

    /// Serves until `stop`.
    void run();

    /// Says BYE to every listener and makes `run` return. Any thread may call it, even before `run`.
    void stop();

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
