#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "client/receiver/sink.hpp"
#include "client/receiver/stats.hpp"
#include "client/session/settings.hpp"
#include "common/base/error.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote {

class Playout;

/// The server is not there, refuses, or has gone away. The message begins with the stream's name.
class StreamError : public Error {
public:
    using Error::Error;
};

/// What `Client::play` uses, on its own thread. It needs either `sink` or `playout`.
struct PlayHooks {
    enum class Ending : std::uint8_t {
        leave,  ///< At the end of the stream it says goodbye, and waits for the server's count of the bytes sent.
        stay,   ///< It stays, so that a seek can bring the stream back. When told to stop it just hangs up.
    };

    SampleSink sink;             ///< Takes the exact samples, at the stream's own pace.
    Playout* playout = nullptr;  ///< Takes them at a sound card's.

    /// Called after each frame, and at least ten times a second. It may pause and seek.
    std::function<void()> on_turn;
    std::function<bool()> should_stop;  ///< Asked as often.
    std::function<bool()> may_doze;     ///< While it says so, those two can wait for `Client::wake`.
    Warn warn;
    Ending ending = Ending::leave;
};

/// Plays one stream from the real network, in real time.
class Client {
public:
    /// Connects to an RTSP server, and asks what the stream is. Throws `StreamError`, also if it is told to stop.
    Client(std::string_view url, const ClientSettings& settings, const std::function<bool()>& should_stop = {});

    /// Listens for the stream that an SDP text describes. `name` is for messages. Throws `StreamError`.
    Client(std::string_view name, std::string_view sdp_text, const ClientSettings& settings);

    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    /// The channels of the sound, among other things.
    [[nodiscard]] const sdp::Description& description() const;

    /// Plays to the end of the stream, or until it is told to stop. Call it once, soon after connecting.
    /// Throws `StreamError` if the server fails for good, after playing all that had come.
    void play(const PlayHooks& hooks);

    /// For any thread: has `play` call its hooks soon.
    void wake();

    // For the hooks. They do nothing unless there is a server.
    void set_paused(bool paused);
    void seek(SampleIndex position);

    [[nodiscard]] bool paused() const;
    [[nodiscard]] bool reconnecting() const;
    [[nodiscard]] bool finished() const;
    [[nodiscard]] SampleIndex position() const;

    /// Of what has been played, also after a failure.
    [[nodiscard]] Stats stats() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
