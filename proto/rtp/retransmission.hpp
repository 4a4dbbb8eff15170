#pragma once

#include <cstdint>
#include <optional>

#include "proto/rtp/packet.hpp"

// The retransmission format (RFC 4588), on the audio's own port and under an SSRC of its own.
namespace ghostnote::rtp {

inline constexpr std::uint8_t retransmission_payload_type = 97;

constexpr Ssrc retransmission_ssrc(Ssrc audio) {
    return Ssrc{static_cast<std::uint32_t>(audio) + 1};
}

/// Appends a packet that repeats `original`. `sequence` counts the retransmissions.
void write_retransmission(const Packet& original, SequenceNumber sequence, Bytes& out);

/// The packet that is repeated, if this is a retransmission of the audio that has this SSRC and payload type.
std::optional<Packet> original_of(const Packet& packet, Ssrc ssrc, std::uint8_t payload_type);

}  // namespace ghostnote::rtp
