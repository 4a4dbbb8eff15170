#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/receiver/receiver.hpp"
#include "client/session/arrival_monitor.hpp"
#include "client/session/cue_sheet.hpp"
#include "client/session/rtsp_client.hpp"
#include "client/session/udp_uplink.hpp"
#include "proto/datagram.hpp"

namespace ghostnote {

struct ClientSettings {
    ReceiverSettings receiver;
    SampleIndex start = 0;     ///< The sample of the input to begin with.
    bool interleaved = false;  ///< RTP travels inside the RTSP connection, and UDP is not tried.
    TimeLimits limits;

    /// The server has just played another stream, so a failure to reach it is an outage even before this one begins.
    bool server_is_known = false;
};

/// The whole of a client but its sockets and its clock: bytes, datagrams and the time go in, and network tasks, sound
/// and a deadline come out. It plays one stream, through pauses, seeks, NATs, blocked UDP and lost connections.
///
/// Whenever it wakes, a driver hands over all that has arrived, calls `advance` and `play`, and does each `next_task`.
/// Then it sleeps until `deadline` or `frame_deadline`, or until more arrives.
///
/// It does no I/O and reads no clock, and a failure is a state and not an exception. It sizes its storage when the
/// stream has been described. From then on only RTSP messages and notices allocate: datagrams and sound do not.
class ClientSession {
public:
    /// Plays from an RTSP server. The first task is waiting.
    ClientSession(rtsp::Url url, const ClientSettings& settings, Instant now);

    /// Plays anyone's RTP stream from its SDP alone. There is no server to ask for anything, so there are no tasks, and
    /// it cannot pause or seek. It follows one source at a time, as `SourceTracker` says. It finishes at a BYE, or when
    /// all fall silent.
    ClientSession(const sdp::Description& description, const ClientSettings& settings, Instant now);

    // From the network

    /// The connection is up, and the UDP sockets are bound to these ports. False if none has been asked for.
    bool connected(rtsp::PortPair ports, Instant now);

    /// The connection could not be made, or has ended.
    void disconnected(std::string_view cause, Instant now);

    /// Takes bytes from the connection, cut anywhere.
    void receive_bytes(std::string_view bytes, Instant now);

    /// Takes a datagram that came by UDP from the server's address.
    void receive(const Datagram& datagram, Instant now);

    /// For a driver that loses or delays datagrams on purpose: this one would have come now. It shows that the server
    /// is alive and how far it has sent, and is not played.
    void note_withheld(const Datagram& datagram, Instant now);

    /// Counts a datagram that failed SRTP's checks. It has no other effect.
    void note_rejected() { ++rejected_; }

    /// As `RtspClient`'s, for a session that `is_encrypted`.
    void set_awaits_handshake(bool awaits) { rtsp_->set_awaits_handshake(awaits); }
    std::optional<srtp::Keys> take_keys() { return rtsp_->take_keys(); }

    /// The device has another address, or another way to the server. The connection is made anew at once.
    void network_changed(Instant now);

    // From the user

    void set_paused(bool paused);

    /// Any position will do: it is brought inside the track. A paused session stays paused. The radio goes on from
    /// wherever it has reached.
    void seek(SampleIndex position);

    /// Closes the connection, for a session that `holds_rest`. If a seek needs the network, it connects again.
    void give_up_network();

    /// It follows another stream's sound, so it plays as soon as its first frame is here.
    void hurry(Instant now);

    /// Stops playing, and asks the server for its count of the bytes sent. Drive it until it `has_left`.
    void leave(Instant now);

    // From time, and to the driver

    void advance(Instant now);

    /// As `Receiver::play`.
    std::optional<DecodedFrame> play(Instant now);

    std::optional<NetworkTask> next_task();

    /// One line that the user should see, such as that it has fallen back to TCP.
    std::optional<std::string> next_notice();

    /// When `advance` next has something to do.
    [[nodiscard]] Instant deadline() const;

    /// When the next frame is due. `never` while it waits for something to arrive.
    [[nodiscard]] Instant frame_deadline() const;

    /// Whether `play` may be called with the time of that deadline before it has come, so as to decode in batches.
    [[nodiscard]] bool can_play_early() const { return !withholds_frames() && receiver_->can_play_early(); }

    // State

    /// What is being played, and how its packets are numbered. Null until the server has described it.
    [[nodiscard]] const Stream* stream() const { return receiver_ ? &receiver_->stream() : nullptr; }

    /// Why it has failed for good. That is only once all that had come has been played.
    [[nodiscard]] const std::optional<std::string>& failure() const { return failure_; }

    /// Whether the end has been played. A seek undoes that.
    [[nodiscard]] bool is_finished() const;
    [[nodiscard]] bool is_paused() const { return paused_; }

    /// With a reserve, it counts as reconnecting only once that has been played.
    [[nodiscard]] bool is_reconnecting() const {
        return reconnecting_ && !(has_reserve() && frame_deadline() != never);
    }
    [[nodiscard]] bool is_buffering() const { return receiver_ && receiver_->is_buffering(); }

    /// Whether it needs nothing more from the server, unless there is a seek.
    [[nodiscard]] bool holds_rest() const { return receiver_ && !seek_to_ && !failure_ && receiver_->holds_rest(); }

    /// Whether it is known that the server sets the pace: this is the radio, or a stream with no reserve has begun.
    [[nodiscard]] bool comes_in_real_time() const;

    [[nodiscard]] bool has_left() const { return leaving_ && (!rtsp_ || rtsp_->has_ended()); }

    /// Whether its URL is rtsps://. It then asks for SRTP, and its driver must use a `ClientEncryption`.
    [[nodiscard]] bool is_encrypted() const { return rtsp_ && rtsp_->is_encrypted(); }

    /// Whether PLAY is still to be answered, so that datagrams cannot be placed yet. They are kept until then.
    [[nodiscard]] bool is_starting() const { return rtsp_ && rtsp_->is_starting(); }

    /// Whether it waits for the first datagram of a connection, and will fall back to TCP if none comes.
    [[nodiscard]] bool awaits_first_udp() const { return rtsp_ && !rtsp_->is_interleaved() && !udp_works_; }

    /// The address that the server's datagrams come from, in digits, if that is not the one that it connected to.
    /// Otherwise null.
    [[nodiscard]] const char* udp_source() const;

    /// The sample of the input that is played next.
    [[nodiscard]] SampleIndex position() const;

    /// As `Receiver::excess_delay`.
    [[nodiscard]] Instant::duration excess_delay() const {
        return receiver_ ? receiver_->excess_delay() : Instant::duration();
    }

    [[nodiscard]] SampleIndex samples_left() const { return receiver_ ? receiver_->samples_left() : 0; }

    /// The piece of music at the position. Null until the stream has been described.
    [[nodiscard]] const Cue* cue() const { return cues_ ? &cues_->at(position()) : nullptr; }

    /// False while the radio's own title stands in for cues that are on their way.
    [[nodiscard]] bool is_cue_settled() const { return cues_ && cues_->is_settled(); }

    /// How much it could play if nothing more came.
    [[nodiscard]] Instant::duration held() const;

    /// As `Receiver::bitrate`.
    [[nodiscard]] int bitrate() const { return receiver_ ? receiver_->bitrate() : 0; }

    [[nodiscard]] Stats stats() const;

private:
    void open_receiver(Instant now);
    void begin_stream(Instant now);
    void take_datagram(const Datagram& datagram, Instant now);
    void note_arrival(const Datagram& datagram, bool is_withheld, Instant now);
    void take_part(std::size_t number, std::string_view part, Instant now);

    void advance_without_server(Instant now);
    void check_stream(Instant now);
    void follow_outage();
    void request_parts();
    void make_report(Instant now);

    [[nodiscard]] bool has_reserve() const { return receiver_ && receiver_->stream().has_reserve(); }
    [[nodiscard]] RtspClient::Start next_start() const;
    [[nodiscard]] bool has_fallen_behind() const;
    [[nodiscard]] FrameIndex next_frame() const;
    [[nodiscard]] bool withholds_frames() const;
    [[nodiscard]] bool failure_is_due() const;
    [[nodiscard]] bool expects_packets() const;
    [[nodiscard]] Instant silence_deadline() const;
    [[nodiscard]] Instant probe_deadline() const;

    ClientSettings settings_;
    std::unique_ptr<RtspClient> rtsp_;    ///< Null if there is no server.
    std::unique_ptr<Receiver> receiver_;  ///< Null until the stream has been described.
    std::optional<CueSheet> cues_;        ///< Likewise.
    ArrivalMonitor arrivals_;
    EarlyDatagrams early_;
    UdpUplink uplink_;

    std::optional<SampleIndex> seek_to_;  ///< Until the stream for it begins.
    bool paused_ = false;
    bool leaving_ = false;
    bool reconnecting_ = false;
    bool udp_works_ = false;    ///< On this connection.
    bool fell_silent_ = false;  ///< Only a stream with no server does.
    bool warned_of_parts_ = false;
    std::int64_t rejected_ = 0;
    std::optional<std::string> failure_;
    std::deque<std::string> notices_;
    rtsp::SentBytes earlier_connections_;  ///< What arrived on earlier connections.
};

}  // namespace ghostnote
