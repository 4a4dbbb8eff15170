#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "client/receiver/loss_gate.hpp"
#include "client/receiver/receiver.hpp"
#include "client/session/control.hpp"
#include "client/session/player.hpp"
#include "client/session/watch.hpp"
#include "common/base/error.hpp"

namespace ghostnote {

/// Plays one track from an RTSP server, through pauses, seeks, NATs, blocked UDP and lost connections.
///
/// Beside what any `Player` needs, the driver gives `control` its connection, hands that connection's bytes to `feed`,
/// and sends each `take_datagram` before `Control::take_output`.
class RtspPlayer final : public Player {
public:
    /// A datagram for the server's address.
    struct Outgoing {
        std::uint16_t from_port = 0;
        std::uint16_t to_port = 0;
        Bytes bytes;
    };

    /// `control` has the description, and must outlive this. `notify` hears what the user should know.
    /// Throws `Error` if the start is beyond the track.
    RtspPlayer(Control& control, ClientSettings settings, Warn notify, Instant now);

    void feed(std::string_view bytes, Instant now);
    std::optional<Outgoing> take_datagram();

    void pause();
    void resume();
    void set_paused(bool paused) { paused ? pause() : resume(); }
    [[nodiscard]] bool paused() const { return paused_; }
    [[nodiscard]] bool reconnecting() const { return in_outage_; }

    /// Any position will do: it is brought inside the track. A paused player stays paused. The radio goes on
    /// from wherever it has reached.
    void seek(SampleIndex position);

    void receive(ByteView datagram, Instant now) override;
    void advance(Instant now) override;
    std::optional<std::span<const float>> play(Instant now) override;
    bool take_jump() override { return std::exchange(jumped_, false); }

    [[nodiscard]] Instant deadline() const override;
    [[nodiscard]] Instant frame_deadline() const override { return must_wait() ? never : receiver_.frame_deadline(); }
    [[nodiscard]] Instant::duration surplus() const override { return receiver_.surplus(); }
    [[nodiscard]] bool finished() const override { return !seek_to_ && receiver_.finished() && !receiver_.cut_short(); }
    [[nodiscard]] SampleIndex position() const override { return seek_to_.value_or(receiver_.position()); }
    [[nodiscard]] Stats stats() const override;

private:
    void take_packet(ByteView packet, Instant now);
    void begin(const Stream& stream, Instant now);
    void check_stream(Instant now);
    void check_control();
    void exchange_parts(Instant now);
    void send_reports(Instant now);
    void send_probes(Instant now);
    void send(std::uint16_t rtsp::PortPair::*port, ByteView bytes, Instant now);

    [[nodiscard]] FrameIndex next_frame() const;
    [[nodiscard]] bool must_wait() const;
    [[nodiscard]] bool has_failed() const;
    [[nodiscard]] bool expects_packets() const;
    [[nodiscard]] bool doubts_udp() const { return !control_.is_interleaved() && !udp_works_; }
    [[nodiscard]] Instant patience_ends() const;
    [[nodiscard]] Instant next_probe() const;

    Control& control_;
    ClientSettings settings_;
    Warn notify_;
    Receiver receiver_;
    LossGate gate_;
    UplinkGate uplink_;
    Watch watch_;

    std::optional<SampleIndex> seek_to_;  ///< Until the stream for it begins.
    bool paused_ = false;
    bool jumped_ = false;
    bool in_outage_ = false;
    bool udp_works_ = false;  ///< On this connection.
    bool warned_of_parts_ = false;

    std::vector<Bytes> early_;  ///< Packets that overtook the answer to PLAY.
    std::deque<Outgoing> outgoing_;
    std::optional<Instant> last_probe_;
    rtsp::SentBytes earlier_bytes_;  ///< What arrived on earlier connections.
};

}  // namespace ghostnote
