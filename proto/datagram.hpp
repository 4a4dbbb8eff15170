#pragma once

#include <cstdint>
#include <variant>

#include "common/base/bytes.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtp/packet.hpp"

namespace ghostnote {

/// Which of a pair of ports, or of interleaved channels, a datagram travels on.
enum class Channel : std::uint8_t { rtp, rtcp };

/// Bytes that are neither RTP nor RTCP.
struct Malformed {};

/// What came from the network, as a value. Each side parses a datagram once, and hands this on. It points into the
/// bytes that it was parsed from.
using Datagram = std::variant<Malformed, rtp::Packet, rtcp::Compound>;

inline Datagram parse_datagram(ByteView bytes) {
    const auto or_malformed = [](const auto& parsed) { return parsed ? Datagram(*parsed) : Datagram(); };
    return rtcp::is_rtcp(bytes) ? or_malformed(rtcp::parse(bytes)) : or_malformed(rtp::parse(bytes));
}

}  // namespace ghostnote
