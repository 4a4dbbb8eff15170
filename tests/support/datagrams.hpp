#pragma once

#include <optional>

#include "server/session/catalogue.hpp"
#include "server/session/sender.hpp"

// For tests that stand between a sender and a receiver, and handle each datagram themselves.
namespace ghostnote::testing {

struct SentDatagram {
    Channel channel = Channel::rtp;
    Bytes bytes;
};

/// The next datagram that is due.
inline std::optional<SentDatagram> poll(Sender& sender, Instant now) {
    Bytes bytes;
    const auto channel = sender.poll(now, bytes);
    return channel ? std::optional(SentDatagram{*channel, std::move(bytes)}) : std::nullopt;
}

/// Hands a sender what a listener has sent, if that is RTCP.
inline void deliver(ByteView datagram, Sender& sender, Instant now) {
    if (const auto report = rtcp::parse(datagram)) {
        sender.receive(*report, now);
    }
}

inline Bytes probe_bytes(rtp::Ssrc ssrc) {
    Bytes bytes;
    rtp::write(rtp::probe(ssrc), bytes);
    return bytes;
}

inline sdp::Description description_of(const Track& track) {
    return describe_stream(source_of(track)->info());
}

}  // namespace ghostnote::testing
