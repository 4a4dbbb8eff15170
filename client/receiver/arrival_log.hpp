#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/rtcp/arrivals.hpp"

namespace ghostnote {

/// When the latest packets of one source arrived, for the server's congestion control. It never allocates.
class ArrivalLog {
public:
    /// No report reaches further back than this.
    static constexpr std::int64_t capacity_packets = 256;

    void note(const rtp::Packet& packet, Instant now);

    /// Whether a packet has come since the last block was written.
    [[nodiscard]] bool has_news() const { return oldest_new_.has_value(); }

    /// Appends a block of at most `most` packets, unless none has ever come. It repeats what the last two blocks said,
    /// since reports get lost.
    void write_block(std::int64_t most, Instant now, Bytes& blocks);

    /// By how much packets have lately been overtaken.
    [[nodiscard]] Instant::duration reordering() const { return reordering_; }

private:
    struct Entry {
        std::int64_t index = -1;
        Instant time;
    };

    [[nodiscard]] std::optional<Instant> time_of(std::int64_t index) const;

    std::optional<rtp::Ssrc> source_;
    rtp::SequenceNumber newest_sequence_;
    std::int64_t newest_ = capacity_packets;  ///< The index of that packet. Those of all in the log are positive.
    std::array<Entry, capacity_packets> entries_{};
    std::optional<std::int64_t> oldest_new_;
    std::array<std::int64_t, 3> block_starts_{};  ///< The oldest packet that was new in each of the last blocks.
    Instant::duration reordering_{};
};

}  // namespace ghostnote
