#pragma once

#include "client/receiver/loss_gate.hpp"
#include "client/receiver/receiver.hpp"
#include "client/session/player.hpp"
#include "client/session/settings.hpp"
#include "client/session/watch.hpp"

namespace ghostnote {

/// Plays anyone's RTP stream from its description alone: there is no server to ask for anything. It takes the first
/// source that it hears, and finishes at its BYE or when it falls silent.
class BarePlayer final : public Player {
public:
    BarePlayer(const sdp::Description& description, const ClientSettings& settings, Instant now);

    void receive(ByteView datagram, Instant now) override;
    void advance(Instant now) override;
    std::optional<std::span<const float>> play(Instant now) override { return receiver_.play(now); }

    [[nodiscard]] Instant deadline() const override;
    [[nodiscard]] Instant frame_deadline() const override { return receiver_.frame_deadline(); }
    [[nodiscard]] Instant::duration surplus() const override { return receiver_.surplus(); }
    [[nodiscard]] bool finished() const override { return receiver_.finished(); }
    [[nodiscard]] SampleIndex position() const override { return receiver_.position(); }
    [[nodiscard]] Stats stats() const override { return receiver_.stats(); }

private:
    std::chrono::milliseconds start_limit_;
    std::chrono::milliseconds silence_limit_;
    Watch watch_;
    LossGate gate_;
    Receiver receiver_;
    bool over_ = false;
};

}  // namespace ghostnote
