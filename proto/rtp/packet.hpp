#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "common/base/bytes.hpp"
#include "proto/rtp/time.hpp"

// RTP (RFC 3550, section 5.1).
namespace ghostnote::rtp {

inline constexpr unsigned version = 2;
inline constexpr std::size_t fixed_header_bytes = 12;

/// Names the source of a stream.
enum class Ssrc : std::uint32_t {};

/// What the first packet of a stream carries.
struct Origin {
    Ssrc ssrc{};
    SequenceNumber sequence;
    Timestamp timestamp;

    bool operator==(const Origin&) const = default;
};

/// The SSRC, first sequence number and first timestamp that a seed picks.
Origin random_origin(std::uint64_t seed);

struct Packet {
    bool marker = false;
    std::uint8_t payload_type = 0;
    SequenceNumber sequence;
    Timestamp timestamp;
    Ssrc ssrc{};
    ByteView payload;
};

/// Skips contributing sources, a header extension and padding. The payload points into `datagram`.
std::optional<Packet> parse(ByteView datagram);

/// Appends the packet to `out`.
void write(const Packet& packet, Bytes& out);

/// Audio at a lower bit rate than the stream's own. Such a packet has the SSRC and the numbers of the one that it
/// replaces.
inline constexpr std::uint8_t lower_rate_payload_type = 99;

// The retransmission format (RFC 4588) travels on the audio's own port, under an SSRC of its own.
inline constexpr std::uint8_t retransmission_payload_type = 97;
inline constexpr std::uint8_t lower_rate_retransmission_payload_type = 100;

constexpr Ssrc retransmission_ssrc(Ssrc audio) {
    return Ssrc{static_cast<std::uint32_t>(audio) + 1};
}

/// Appends a packet that repeats `original`. `sequence` counts the retransmissions.
void write_retransmission(const Packet& original, SequenceNumber sequence, Bytes& out);

/// The packet that is repeated, if this is a retransmission of the audio that has this SSRC and payload type.
std::optional<Packet> original_of(const Packet& packet, Ssrc ssrc, std::uint8_t payload_type);

/// A probe opens a way through a NAT, and shows the server where the way leads. It is a packet with the SSRC that SETUP
/// gave, no payload, and a payload type that is not assigned.
inline constexpr std::uint8_t probe_payload_type = 20;

constexpr Packet probe(Ssrc ssrc) {
    return {.payload_type = probe_payload_type, .ssrc = ssrc};
}

constexpr bool is_probe(const Packet& packet) {
    return packet.payload_type == probe_payload_type && packet.payload.empty();
}

}  // namespace ghostnote::rtp
