#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/receiver/stream.hpp"
#include "common/base/random.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {

/// Something that a driver must do on the network. What it points to is valid until the session is next called.
struct NetworkTask {
    enum class Kind : std::uint8_t {
        connect,     ///< Drop any connection, connect to `host` at `port`, and open a pair of UDP ports.
        disconnect,  ///< Drop the connection.
        write,       ///< Write all of `bytes` to the connection.
        send,        ///< Send `bytes` by UDP from `from_port` to the server's `port`.
    };

    Kind kind = Kind::disconnect;

    /// For `send` it is null, unless the server is behind a proxy. Then it is the server's own address, where datagrams
    /// go to and come from until the next connection.
    const char* host = nullptr;
    std::uint16_t port = 0;
    std::uint16_t from_port = 0;
    ByteView bytes;
    bool tls = false;  ///< For `connect`: whoever does the task must put the connection inside TLS.
};

/// How long a client waits for a server.
struct TimeLimits {
    std::chrono::milliseconds answer{5'000};      ///< For connecting, and for each answer.
    std::chrono::milliseconds udp{2'000};         ///< For the first datagram. Then the audio is interleaved.
    std::chrono::milliseconds silence{3'000};     ///< For any later one. Then the stream counts as lost.
    std::chrono::milliseconds reconnect{30'000};  ///< For a lost stream to come back, or one with no server to begin.

    /// For the answer to TEARDOWN. The music is over by then, and closing the connection ends the session just as well.
    std::chrono::milliseconds teardown{2'000};
};

/// The RTSP half of a `ClientSession`. It gets a stream from the server whenever one is wanted, over as many
/// connections as that takes, and is the only place that holds the state of the connection.
///
/// Until the first stream has begun, a refusal is final, and a server that is slow to answer is given `first_attempts`.
/// After that it reconnects with back-off, until `TimeLimits::reconnect` has passed with no audio.
class RtspClient {
public:
    static constexpr int first_attempts = 3;

    /// Where a new stream is to begin.
    struct Start {
        FrameIndex frame = 0;                               ///< The radio begins where the server says,
        std::optional<rtsp::Resume> resume = std::nullopt;  ///< unless this is set.
    };

    /// An answer that the session must act on.
    struct Event {
        enum class Kind : std::uint8_t { stream_began, part };

        Kind kind = Kind::stream_began;
        std::size_t part = 0;  ///< The number of a part of the header.
        std::string body;      ///< That part. Empty if the server refused it.
    };

    /// Asks for a connection, and then what the stream is. With `interleaved`, the audio comes inside the connection.
    RtspClient(rtsp::Url url, const TimeLimits& limits, rtsp::Recover recover, bool interleaved, Instant now);

    /// False if no connection has been asked for.
    bool connected(rtsp::PortPair ports, Instant now);

    /// The connection could not be made, or has ended.
    void disconnected(std::string_view cause, Instant now);

    /// Gives up a connection that is of no more use.
    void drop_connection(std::string_view cause, Instant now);

    /// Takes bytes from the connection. Call `next_event` until it gives nothing after each.
    void receive_bytes(std::string_view bytes);

    /// Whether the TLS handshake is still under way, so that the message of a time-out can say so.
    void set_awaits_handshake(bool awaits) { connection_.awaits_handshake = awaits; }

    /// The keys for SRTP, once after the answer to SETUP has brought them.
    std::optional<srtp::Keys> take_keys() { return std::exchange(connection_.keys, std::nullopt); }

    /// Reads answers as far as the next event. The interleaved packets before it go to `on_packet`.
    std::optional<Event> next_event(const rtsp::PacketSink& on_packet, Instant now);

    /// Asks for a new stream, in place of any other.
    void start();
    void pause();

    /// Closes the connection, which is no outage. `start` makes another.
    void disconnect();

    /// Makes a new connection at once if it has or wants one, and tries UDP again.
    void network_changed(Instant now);

    /// From now on only an answer of the server's can be a refusal, as if a stream had begun.
    void persist() { persists_ = true; }

    /// It is not to give up on an outage before this time.
    void hold_on_until(Instant time) { give_up_at_ = std::max(give_up_at_, time); }

    /// Asks for a new stream on a new connection, with the audio inside it from now on.
    void fall_back(Instant now);

    /// The stream's packets are arriving, so any outage is over.
    void note_audio();

    /// Sends TEARDOWN. It `has_ended` once that is answered or has failed.
    void leave(Instant now);

    void request_part(std::size_t number);

    /// Sends RTCP inside the connection.
    void send_interleaved(ByteView report);

    /// Checks the time limits, and makes the request that is due.
    void advance(const Start& from, Instant now);

    /// When to `advance` if nothing arrives.
    [[nodiscard]] Instant deadline() const;

    std::optional<NetworkTask> next_task();

    /// Empty until the server has given it.
    [[nodiscard]] const std::optional<sdp::Description>& description() const { return description_; }

    /// The stream that was last asked for. Its origin is known once it has begun.
    [[nodiscard]] const Stream& stream() const { return connection_.stream; }

    /// Known while it `is_set_up`.
    [[nodiscard]] const rtsp::Transport& transport() const { return connection_.transport; }

    /// The server's own count for this connection, once TEARDOWN is answered.
    [[nodiscard]] const std::optional<rtsp::SentBytes>& sent() const { return connection_.sent; }

    [[nodiscard]] bool is_set_up() const { return phase_ >= Phase::ready && phase_ <= Phase::pausing; }
    [[nodiscard]] bool wants_stream() const { return wants_stream_; }
    [[nodiscard]] bool is_starting() const { return phase_ == Phase::starting; }
    [[nodiscard]] bool is_streaming() const {
        return phase_ == Phase::streaming && wants_stream_ && !needs_new_stream_;
    }
    [[nodiscard]] bool is_interleaved() const { return interleaved_; }
    [[nodiscard]] bool is_encrypted() const { return tls_; }
    [[nodiscard]] bool has_ended() const { return phase_ == Phase::ended; }

    /// Why the stream was lost, until audio comes again.
    [[nodiscard]] const std::optional<std::string>& outage() const { return outage_; }

    /// Why it has given up.
    [[nodiscard]] const std::optional<std::string>& failure() const { return failure_; }

private:
    enum class Phase : std::uint8_t {
        closed,
        connecting,
        describing,
        described,
        setting_up,
        ready,
        starting,
        streaming,
        pausing,
        leaving,
        ended
    };

    enum class Purpose : std::uint8_t { describe, setup, play, pause, part, keep_alive, teardown };

    /// A request that has not been answered.
    struct Pending {
        Purpose purpose;
        std::size_t part = 0;
        int number = 0;
    };

    /// All that starts afresh with each connection.
    struct Connection {
        rtsp::Parser<rtsp::Response> parser;
        std::string output;
        int requests = 0;
        std::vector<Pending> pending;
        bool awaits_handshake = false;

        std::string stream_url;
        rtsp::SessionField session;
        rtsp::Transport transport;
        std::optional<srtp::Keys> keys;
        Stream stream;
        Instant next_keep_alive = never;
        std::optional<rtsp::SentBytes> sent;
    };

    void check_limits(Instant now);
    [[nodiscard]] std::string describe_time_out() const;
    void begin_outage(std::string_view cause, Instant now);
    /// Even a paused session must learn what its first stream is.
    [[nodiscard]] bool wants_connection() const { return wants_stream_ || (!description_ && !persists_); }
    void close_and_wait(std::string_view cause, Instant now);
    [[nodiscard]] rtsp::Recover wanted_recovery() const;
    void make_request(const Start& from, Instant now);
    [[nodiscard]] std::chrono::milliseconds keep_alive_interval() const;
    void send(Pending pending, rtsp::Request request);

    std::optional<Event> read_answer(rtsp::Response response, Instant now);
    void read_description(const rtsp::Response& response, Instant now);
    void read_setup(const rtsp::Response& response, Instant now);
    [[nodiscard]] bool wants_srtp() const { return tls_ && !interleaved_; }
    void read_play(const rtsp::Response& response, Instant now);

    void connect(Instant now);
    void await(Phase phase, Instant now);
    void enter(Phase phase);
    void end(std::optional<std::string> failure);
    std::chrono::milliseconds next_backoff();

    rtsp::Authority server_;
    std::string url_;
    bool tls_;
    TimeLimits limits_;
    rtsp::Recover recover_;
    bool always_interleaved_;
    bool interleaved_;

    Phase phase_ = Phase::closed;
    Instant phase_began_;
    Instant phase_ends_ = never;  ///< When an answer is overdue, or the next attempt is due.
    Connection connection_;
    std::optional<NetworkTask::Kind>
        connection_task_;           ///< To connect or to disconnect, until the driver takes that task.
    bool attempt_is_open_ = false;  ///< The driver has taken the task to connect, and has not said how that ended.
    std::string written_;           ///< The bytes of the last task.

    std::optional<sdp::Description> description_;
    bool wants_stream_ = false;
    bool needs_new_stream_ = false;  ///< The stream that was last asked for is not the one that is wanted.
    bool has_streamed_ = false;
    bool persists_ = false;
    int slow_attempts_ = 0;  ///< Before the first stream.

    std::optional<std::string> outage_;
    std::string last_cause_;
    Instant give_up_at_ = never;
    std::chrono::milliseconds backoff_;
    Random backoff_random_{0};
    std::optional<std::string> failure_;
};

}  // namespace ghostnote
