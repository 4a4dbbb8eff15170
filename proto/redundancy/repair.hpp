#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "proto/rtp/packet.hpp"

// Redundancy travels in RTP packets of its own, on the audio's port. Each follows an audio packet, its carrier, has
// that packet's timestamp, and holds one repair of earlier frames. docs/recovery.md has the field tables.
namespace ghostnote::redundancy {

inline constexpr std::uint8_t payload_type = 98;

constexpr rtp::Ssrc ssrc_for(rtp::Ssrc audio) {
    return rtp::Ssrc{static_cast<std::uint32_t>(audio) + 2};
}

/// How many frames before its carrier a repair can reach. That leaves the default buffer 40 ms for jitter.
inline constexpr int reach_frames = 8;

/// A set of the frames before a carrier: bit 0 is the one just before it.
using Members = std::uint8_t;

/// Calls `visit` with each member, from the oldest on.
template <typename Visit>
void for_each_member(Members members, FrameIndex carrier, Visit visit) {
    for (int distance = reach_frames; distance >= 1; --distance) {
        if ((members >> (distance - 1) & 1) != 0) {
            visit(carrier - distance);
        }
    }
}

/// The member that is this many frames before the carrier, from 1 to `reach_frames`.
constexpr Members member_at(int distance) {
    return static_cast<Members>(1U << (distance - 1));
}

/// A reader skips kinds that it does not know.
enum class Kind : std::uint8_t {
    copy = 0,             ///< The body is an Opus packet that can stand in for the one member's.
    xor_parity = 1,       ///< A parity whose coefficients are all 1. Two of them can seldom help each other.
    coded_parity = 0x80,  ///< A parity whose coefficients follow from its key. See erasure_code.hpp.
};

/// The key of a coded parity is the sender's number for its carrier, modulo this.
inline constexpr int key_count = 64;

struct Repair {
    static constexpr std::size_t head_bytes = 2;

    Kind kind = Kind::copy;
    Members members = 0;
    ByteView body;
    std::uint8_t key = 0;
};

/// What a parity holds beyond its longest packet.
inline constexpr std::size_t parity_length_bytes = 2;

/// Empty if it is malformed or of another kind. The body points into `payload`.
std::optional<Repair> parse(ByteView payload);

/// Appends the payload to `out`.
void write(const Repair& repair, Bytes& out);

}  // namespace ghostnote::redundancy
