#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/bytes.hpp"
#include "proto/rtp/packet.hpp"

// RTCP (RFC 3550, section 6).
namespace ghostnote::rtcp {

/// Seconds since 1900, with 32 bits on each side of the point.
enum class NtpTime : std::uint64_t {};

NtpTime to_ntp(std::chrono::system_clock::time_point time);

struct SenderReport {
    NtpTime wall_time{};
    rtp::Timestamp timestamp;  ///< The same moment, in the stream.
    std::uint32_t packets = 0;
    std::uint32_t payload_bytes = 0;

    bool operator==(const SenderReport&) const = default;
};

/// What one source says in one datagram.
struct Compound {
    rtp::Ssrc ssrc{};
    std::optional<SenderReport> sender_report;  ///< Without one, the datagram begins with an empty receiver report.
    std::string_view cname;                     ///< At most 255 bytes are written.
    bool bye = false;

    bool operator==(const Compound&) const = default;
};

/// Tells RTCP from RTP by the second byte, as RFC 5761 does.
bool is_rtcp(ByteView datagram);

/// Skips report blocks, packets of other types, and what is said of other sources. `cname` points into `datagram`.
std::optional<Compound> parse(ByteView datagram);

/// Appends the datagram to `out`.
void write(const Compound& compound, Bytes& out);

}  // namespace ghostnote::rtcp
