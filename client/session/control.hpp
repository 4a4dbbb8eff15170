#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "client/session/backoff.hpp"
#include "client/session/dialogue.hpp"
#include "client/session/settings.hpp"

namespace ghostnote {

/// Gets a stream from an RTSP server whenever one is wanted, over as many connections as that takes. It does no I/O and
/// reads no clock.
///
/// Until the first stream has begun, any failure is final. After that it reconnects with back-off, until
/// `ClientSettings::reconnect_limit` has passed with no audio.
class Control {
public:
    /// What the driver must do with its TCP connection. `connect` drops any that it has.
    enum class Order : std::uint8_t { none, connect, close };

    /// Orders a connection, and asks what the stream is.
    Control(rtsp::Url url, const ClientSettings& settings, Instant now);

    // What the driver does.
    Order take_order() { return std::exchange(order_, Order::none); }
    void connected(rtsp::PortPair ports, Instant now);
    void feed(std::string_view bytes, const rtsp::PacketSink& on_packet, Instant now);
    std::string take_output() { return dialogue_.take_output(); }

    /// The connection has failed, or is of no more use.
    void lose(std::string_view cause, Instant now);

    /// Asks for a new stream, in place of any other.
    void start();
    void pause();

    /// Asks for a new stream on a new connection, with the audio inside it from now on.
    void fall_back(Instant now);

    /// The stream's packets are arriving, so any outage is over.
    void confirm();

    /// Says goodbye. It has `ended` once that is answered or has failed.
    void leave(Instant now);

    /// Takes the next step. If that is to ask for a stream, it asks for it from frame `from`.
    /// Returns the stream when it has just begun.
    std::optional<Stream> advance(FrameIndex from, Instant now);

    /// When to `advance` if nothing arrives.
    [[nodiscard]] Instant deadline() const;

    /// Empty until the server has given it.
    [[nodiscard]] const std::optional<sdp::Description>& description() const { return description_; }

    [[nodiscard]] bool is_connecting() const { return phase_ == Phase::connecting; }
    [[nodiscard]] bool is_starting() const { return phase_ == Phase::starting; }
    [[nodiscard]] bool is_streaming() const { return phase_ == Phase::streaming && wanted_ && !stale_; }
    [[nodiscard]] bool is_set_up() const { return phase_ >= Phase::ready && phase_ <= Phase::pausing; }
    [[nodiscard]] bool is_interleaved() const { return interleaved_; }
    [[nodiscard]] bool ended() const { return phase_ == Phase::ended; }

    /// Why the stream was lost, until another is confirmed.
    [[nodiscard]] const std::optional<std::string>& outage() const { return outage_; }

    /// Why it has given up.
    [[nodiscard]] const std::optional<std::string>& failure() const { return failure_; }

    /// That of the present connection.
    [[nodiscard]] Dialogue& dialogue() { return dialogue_; }
    [[nodiscard]] const Dialogue& dialogue() const { return dialogue_; }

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

    void check_limits(Instant now);
    std::optional<Stream> take_answer();
    void accept_description();
    void make_request(FrameIndex from, Instant now);
    void connect(Instant now);
    void await(Phase phase, Instant now);
    void enter(Phase phase);
    void end(std::optional<std::string> failure);

    rtsp::Url url_;
    std::chrono::milliseconds answer_limit_;
    std::chrono::milliseconds reconnect_limit_;
    Recovery recovery_;
    bool interleaved_;

    Phase phase_ = Phase::closed;
    Order order_ = Order::none;
    Instant phase_ends_ = never;  ///< When an answer is overdue, or the next attempt is due.
    Dialogue dialogue_;
    rtsp::PortPair ports_;
    Instant next_keep_alive_ = never;

    std::optional<sdp::Description> description_;
    bool wanted_ = false;
    bool stale_ = false;  ///< The stream that was last asked for is not the one that is wanted.
    bool has_streamed_ = false;

    std::optional<std::string> outage_;
    std::string last_cause_;
    Instant give_up_at_ = never;
    Backoff backoff_{0};
    std::optional<std::string> failure_;
};

}  // namespace ghostnote
