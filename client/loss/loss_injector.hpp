#pragma once

#include <optional>
#include <utility>

#include "client/receiver/stream.hpp"
#include "common/loss/pattern.hpp"
#include "proto/datagram.hpp"

namespace ghostnote {

/// The datagrams that a client loses on purpose. Nothing is lost inside the RTSP connection.
struct InjectedLoss {
    /// Entry k covers audio packet k, and every other datagram that was sent before packet k + 1. Entries stay with the
    /// frames of a track through seeks and reconnections, and start afresh with each stream of the radio.
    /// With a reserve, it covers all that comes in the k-th 20 ms from the first datagram.
    LossPattern downlink;

    /// Entry k covers all that the client sends in its k-th 20 ms.
    LossPattern uplink;
};

/// Decides which of a real client's datagrams its `InjectedLoss` names. Allocates only when constructed.
class LossInjector {
public:
    LossInjector(InjectedLoss loss, Instant start) : loss_(std::move(loss)), start_(start) {}

    /// `stream` is the one that is being received.
    bool drops_incoming(const Datagram& datagram, const Stream& stream, Instant now);

    bool drops_outgoing(Instant now) { return loss_.uplink.lost((now - start_) / frame_duration); }

private:
    void follow(const Stream& stream);
    [[nodiscard]] bool begins_run(const rtp::Packet& packet) const;

    /// The last audio packet that was sent no later than this datagram.
    FrameIndex frame_of(const Datagram& datagram);

    InjectedLoss loss_;
    Instant start_;
    std::optional<Instant> first_arrival_;
    Stream stream_;  ///< Only what places a packet, since to copy the texts would allocate.
    bool following_ = false;
    bool learns_origin_ = false;  ///< From the packets on the wire, even those that are dropped.
    FrameIndex latest_ = 0;
};

}  // namespace ghostnote
