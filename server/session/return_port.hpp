#pragma once

#include <cstdint>
#include <optional>

#include "proto/rtsp/extensions.hpp"

namespace ghostnote {

/// The UDP port at which a listener can be reached, on one channel. A NAT changes the port that SETUP named, so the
/// real one is learnt from the listener's datagrams.
///
/// Several listeners may share the NAT's address. Ghostnote's client proves which it is with a probe, and may move at
/// any time. A stock player has no proof, so its first datagram is believed and no later one.
class ReturnPort {
public:
    ReturnPort() = default;
    ReturnPort(std::uint16_t announced, rtp::Ssrc ssrc, bool sends_probes)
        : port_(announced), ssrc_(ssrc), believes_next_(!sends_probes) {}

    /// Takes a datagram from the address of the RTSP connection. False if it is not this listener's.
    bool admits(ByteView datagram, std::uint16_t source_port) {
        const auto probe = rtsp::parse_probe(datagram);
        if (probe ? *probe == ssrc_ : believes_next_) {
            port_ = source_port;
            believes_next_ = false;
        }
        return source_port == port_;
    }

    [[nodiscard]] std::uint16_t port() const { return port_; }
    [[nodiscard]] bool believes_next() const { return believes_next_; }

    bool operator==(const ReturnPort&) const = default;

private:
    std::uint16_t port_ = 0;
    rtp::Ssrc ssrc_{};
    bool believes_next_ = false;
};

}  // namespace ghostnote
