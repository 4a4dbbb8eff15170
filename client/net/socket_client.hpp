#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/encryption/client_encryption.hpp"
#include "client/loss/loss_injector.hpp"
#include "client/net/sockets.hpp"
#include "client/playout/audio_output.hpp"
#include "client/session/play_queue.hpp"
#include "common/base/error.hpp"

namespace ghostnote {

/// The server is not there, refuses, or has gone away. The message begins with the stream's name.
class StreamError : public Error {
public:
    using Error::Error;
};

/// Throws `StreamError`, also for an rtsps:// URL in a build with no encryption.
rtsp::Url stream_url(std::string_view text);

/// What `SocketClient::play` calls, on its own thread.
struct PlayHooks {
    /// Called after each frame, and at least once in each `interval`. It may pause, seek and skip.
    std::function<void()> on_turn;
    std::function<bool()> should_stop;  ///< Asked as often.
    Warn warn;
    std::chrono::milliseconds interval{50};
};

/// Drives a `PlayQueue` over real sockets, in real time.
class SocketClient {
public:
    /// Returns when to be called again if nothing arrives, or nothing in order to stop.
    using Turn = std::function<std::optional<Instant>(Instant now)>;

    /// Throws as `stream_url` does. `trusted` is as in `TlsSettings`, and serves each URL of the queue.
    SocketClient(std::string_view url, const ClientSettings& settings, std::optional<InjectedLoss> loss = {},
                 tls::Context trusted = {});

    /// Listens for the stream that an SDP text describes. `name` is for messages. Throws `StreamError`.
    SocketClient(std::string_view name, std::string_view sdp_text, const ClientSettings& settings,
                 std::optional<InjectedLoss> loss = {});

    /// Whenever it wakes, hands the session all that has arrived, advances it, and calls `turn`. It does the session's
    /// tasks before and after that.
    void run(const Turn& turn);

    /// Runs until the server has said what the stream is. Throws `StreamError`.
    const sdp::Description& describe();

    /// Plays to the end of the last stream, or until it is told to stop, and then says goodbye to the server.
    /// Throws `StreamError` if the server fails for good, after playing all that had come.
    void play(const AudioOutput& output, const PlayHooks& hooks = {});

    /// Loses these datagrams from now on, in place of any that it was losing.
    void set_loss(InjectedLoss loss);

    /// For any thread: has `run` take a turn soon.
    void wake() { sockets_->wake(); }

    [[nodiscard]] PlayQueue& queue() { return *queue_; }

    /// How many streams `play` has passed over, with a warning, because they failed.
    [[nodiscard]] int failed_streams() const { return failed_streams_; }

    /// For messages: the name of the stream's SDP, or its URL without the token. Until the server has described the
    /// stream, that is spelt as the user gave it.
    [[nodiscard]] const std::string& name() const {
        return queue_->index() == 0 && queue_->current().stream() == nullptr ? given_name_ : queue_->name();
    }

    /// Of what has been played, also after a failure.
    [[nodiscard]] Stats stats() const;

private:
    void take_datagrams(Instant now);
    void take_datagram(const Datagram& datagram, Instant now);
    void read_connection(Instant now);
    void perform_tasks(Instant now);
    void perform(const NetworkTask& task, Instant now);
    void report(const Warn& warn);
    void throw_if_failed() const;

    std::string given_name_;
    std::unique_ptr<ClientSockets> sockets_;
    std::unique_ptr<PlayQueue> queue_;
    ClientEncryption encryption_;
    std::optional<LossInjector> injector_;

    /// A pattern that lets nothing through stands for a firewall, and makes the session fall back to TCP. With
    /// `--recover none` it does not, since the user wants to hear the concealment.
    bool total_loss_is_firewall_;
    std::int64_t strangers_ = 0;
    int failed_streams_ = 0;
};

}  // namespace ghostnote
