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

}  // namespace ghostnote::rtp
