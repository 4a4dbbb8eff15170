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
    copy = 0,    ///< The body is an Opus packet that can stand in for the one member's.
    parity = 1,  ///< The body is made by `add_to_parity` from each member's packet.
};

struct Repair {
    static constexpr std::size_t head_bytes = 2;

    Kind kind = Kind::copy;
    Members members = 0;
    ByteView body;
};

/// What a parity holds beyond its longest packet.
inline constexpr std::size_t parity_length_bytes = 2;

/// Empty if it is malformed or of another kind. The body points into `payload`.
std::optional<Repair> parse(ByteView payload);

/// Appends the payload to `out`.
void write(const Repair& repair, Bytes& out);

/// Adds a packet and its length to a parity, by exclusive or, so that adding it again takes it out.
/// The parity grows to fit.
void add_to_parity(ByteView packet, Bytes& parity);

/// The packet that is left in a parity once all the others have been taken out. Empty if that is not what it holds.
ByteView packet_left_in(ByteView parity);

}  // namespace ghostnote::redundancy
