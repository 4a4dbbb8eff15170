#pragma once

#include <atomic>
#include <memory>
#include <optional>

#include "server/net/admission.hpp"
#include "server/net/listener.hpp"
#include "server/net/webrtc_port.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {

/// Sends a stream to a stock WebRTC player, as to any stock player: from the start of a track, or from where a
/// broadcast is, with no recovery.
class WhepListener : public Listener {
public:
    /// `status` names the listener and its stream, whose source may still be preparing. Any thread may set `is_deleted`
    /// to end it.
    WhepListener(ListenerStatus status, Admission::Ticket ticket, std::shared_ptr<WebRtcPeer> peer,
                 std::shared_ptr<const std::atomic<bool>> is_deleted);

    void start() override;
    void take_turn(Instant now) override;
    void say_goodbye() override;
    void close() override;
    [[nodiscard]] std::optional<ListenerStatus> status() const override;

private:
    void receive(const rtcp::Compound& report);
    void send_due(bool loses, Instant now);

    ListenerStatus status_;
    Admission::Ticket ticket_;
    std::shared_ptr<WebRtcPeer> peer_;
    std::shared_ptr<const std::atomic<bool>> is_deleted_;
    std::optional<Sender> sender_;
    LossMeter reported_loss_;
    Bytes datagram_;
};

}  // namespace ghostnote
