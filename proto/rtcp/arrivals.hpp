#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "common/base/bytes.hpp"
#include "proto/rtp/packet.hpp"

// Congestion control feedback (RFC 8888): which packets have arrived, and when.
namespace ghostnote::rtcp {

/// The unit of the middle 32 bits of an NTP time.
using Ticks = std::chrono::duration<std::int64_t, std::ratio<1, 65536>>;

struct ArrivalReport {
    /// How long before the report a packet came. It is written as `max_age` if it came longer ago.
    using Age = std::chrono::duration<std::int32_t, std::ratio<1, 1024>>;
    static constexpr Age max_age{0x1ffe};

    /// The size of a block that covers this many packets.
    static constexpr std::size_t block_bytes(std::size_t packets) { return 8 + 2 * (packets + packets % 2); }

    /// A reader looks at no more blocks than this.
    static constexpr int max_blocks = 8;

    ByteView blocks;            ///< Each covers a run of one source's sequence numbers.
    rtp::Timestamp ticks = {};  ///< When the report was made, in `Ticks` on the listener's clock.

    /// Empty unless the report says that the packet has arrived, and when.
    [[nodiscard]] std::optional<Age> age_of(rtp::Ssrc source, rtp::SequenceNumber sequence) const;

    bool operator==(const ArrivalReport& other) const {
        return ticks == other.ticks && std::ranges::equal(blocks, other.blocks);
    }
};

/// Begins a block for `count` packets from `first` on. Follow it with an `add_arrival` for each, and then `end_block`.
void begin_block(rtp::Ssrc source, rtp::SequenceNumber first, std::uint16_t count, Bytes& blocks);

/// `age` is empty for a packet that has not come.
void add_arrival(std::optional<Instant::duration> age, Bytes& blocks);
void end_block(Bytes& blocks);

}  // namespace ghostnote::rtcp
