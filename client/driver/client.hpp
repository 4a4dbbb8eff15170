#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string_view>

#include "client/receiver/settings.hpp"
#include "client/receiver/sink.hpp"
#include "client/receiver/stats.hpp"
#include "common/base/error.hpp"
#include "common/loss/pattern.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote {

/// The server is not there, refuses, or has gone away. The message begins with the URL.
class StreamError : public Error {
public:
    using Error::Error;
};

struct ClientSettings {
    ReceiverSettings receiver;
    LossPattern loss;
    std::chrono::milliseconds answer_limit{5'000};    ///< For connecting, each answer, and the first datagram.
    std::chrono::milliseconds silence_limit{10'000};  ///< With no datagram, after the buffer has run dry.
};

/// What `Client::play` calls, on its own thread. Only `sink` is needed.
struct PlayHooks {
    SampleSink sink;
    std::function<void(SampleIndex position, const Stats&)> on_frame;
    std::function<bool()> should_stop;  ///< Asked at least ten times a second.
    Warn warn;
};

/// Plays one stream from a real server, in real time.
class Client {
public:
    /// Connects, and asks what the stream is. Throws `StreamError`.
    Client(std::string_view url, const ClientSettings& settings);
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    /// The channels of the sound, among other things.
    [[nodiscard]] const sdp::Description& description() const;

    /// Plays to the end of the stream, or until it is told to stop. Call it once, soon after connecting.
    /// Throws `StreamError` if the server fails, after playing all that had come.
    void play(const PlayHooks& hooks);

    /// Of what has been played, also after a failure.
    [[nodiscard]] Stats stats() const;

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
