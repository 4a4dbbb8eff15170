#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/bytes.hpp"
#include "proto/rtcp/arrivals.hpp"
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

/// The generic NACK (RFC 4585, section 6.2.1).
struct Nack {
    /// An entry is a sequence number, and a bit for each of the 16 that follow it.
    static constexpr std::size_t entry_bytes = 4;
    static constexpr int mask_bits = 16;

    rtp::Ssrc source{};  ///< Whose packets are asked for.
    ByteView entries;

    /// Calls `visit` with each sequence number that is asked for.
    template <typename Visit>
    void for_each(Visit visit) const {
        for (ByteReader reader(entries); reader.rest().size() >= entry_bytes;) {
            const rtp::SequenceNumber first{reader.u16()};
            const unsigned wanted = static_cast<unsigned>(reader.u16()) << 1U | 1U;
            for (int step = 0; step <= mask_bits; ++step) {
                if ((wanted >> step & 1U) != 0) {
                    visit(first + step);
                }
            }
        }
    }

    bool operator==(const Nack& other) const {
        return source == other.source && std::ranges::equal(entries, other.entries);
    }
};

/// Adds a sequence number to a NACK's entries. Numbers that come in rising order share entries.
void add_request(rtp::SequenceNumber sequence, Bytes& entries);

/// Where the sound of a frame can come from, in the order of the wire. A new one goes at the end.
inline constexpr std::array<std::string_view, 9> frame_methods{
    "received", "retransmitted", "corrected", "beat", "texture", "texture-model", "repeat", "baseline", "silent"};

/// The frames that Ghostnote's client has played since it began, for each of `frame_methods`.
using FrameCounts = std::array<std::uint32_t, frame_methods.size()>;

/// How far a listener with a reserve has played a source, and how far it wants to be sent it.
struct Window {
    rtp::Ssrc source{};
    rtp::Timestamp position;  ///< That of the frame that it decodes next.
    rtp::Timestamp limit;     ///< That of the first frame that it does not want yet.

    bool operator==(const Window&) const = default;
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
    std::optional<ArrivalReport> arrivals;
    std::optional<Window> window;

    bool operator==(const Compound&) const = default;
};

/// Tells RTCP from RTP by the second byte, as RFC 5761 does.
bool is_rtcp(ByteView datagram);

/// Keeps the first report block, reply and NACK. Skips packets of other types, and what other sources say.
/// `cname`, the NACK and the arrivals point into `datagram`.
std::optional<Compound> parse(ByteView datagram);

/// Appends the datagram to `out`.
void write(const Compound& compound, Bytes& out);

}  // namespace ghostnote::rtcp
