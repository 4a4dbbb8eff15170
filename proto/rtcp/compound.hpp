#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/bytes.hpp"
#include "proto/rtcp/frame_counts.hpp"
#include "proto/rtcp/nack.hpp"
#include "proto/rtp/packet.hpp"

// RTCP (RFC 3550, section 6), with the extended reports of RFC 3611 that give a receiver the round trip.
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

/// A time stamp on its way back, in 1/65536 s.
struct Echo {
    std::uint32_t stamp = 0;  ///< The middle 32 bits of an `NtpTime`.
    std::uint32_t held = 0;

    bool operator==(const Echo&) const = default;
};

/// A report block: how a source is being received.
struct Reception {
    rtp::Ssrc source{};
    std::uint8_t lost_in_256 = 0;        ///< Since the last report.
    std::int32_t lost = 0;               ///< In all, less duplicates. It is clamped to 24 bits.
    std::uint32_t highest_sequence = 0;  ///< With the count of wraps in its upper half.
    std::uint32_t jitter_samples = 0;
    Echo echo;  ///< Of the last sender report.

    bool operator==(const Reception&) const = default;
};

/// The echo of a listener's reference time.
struct Reply {
    rtp::Ssrc listener{};
    Echo echo;

    bool operator==(const Reply&) const = default;
};

/// What one source says in one datagram.
struct Compound {
    rtp::Ssrc ssrc{};
    std::optional<SenderReport> sender_report;  ///< Without one, the datagram begins with a receiver report.
    std::string_view cname;                     ///< At most 255 bytes are written.
    bool bye = false;
    std::optional<Reception> reception;
    std::optional<NtpTime> reference_time;
    std::optional<Reply> reply;
    std::optional<Nack> nack;
    std::optional<FrameCounts> frames;

    bool operator==(const Compound&) const = default;
};

/// Tells RTCP from RTP by the second byte, as RFC 5761 does.
bool is_rtcp(ByteView datagram);

/// Keeps the first report block, reply and NACK. Skips packets of other types, and what other sources say.
/// `cname` and the NACK point into `datagram`.
std::optional<Compound> parse(ByteView datagram);

/// Appends the datagram to `out`.
void write(const Compound& compound, Bytes& out);

}  // namespace ghostnote::rtcp
