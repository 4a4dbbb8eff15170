#include "client/receiver/arrival_log.hpp"

#include <algorithm>

namespace ghostnote {

void ArrivalLog::note(const rtp::Packet& packet, Instant now) {
    constexpr int reordering_memory_packets = 256;
    if (!source_) {
        source_ = packet.ssrc;
        newest_sequence_ = packet.sequence;
        block_starts_.fill(newest_);
    }
    const std::int64_t index = newest_ + (packet.sequence - newest_sequence_);
    if (index <= newest_ - capacity_packets || time_of(index)) {
        return;
    }
    reordering_ -= reordering_ / reordering_memory_packets;
    for (std::int64_t later = index + 1; later <= newest_; ++later) {
        reordering_ = std::max(reordering_, now - time_of(later).value_or(now));
    }
    if (index > newest_) {
        newest_ = index;
        newest_sequence_ = packet.sequence;
    }
    entries_[index % capacity_packets] = {index, now};
    oldest_new_ = std::min(oldest_new_.value_or(index), index);
}

void ArrivalLog::write_block(std::int64_t most, Instant now, Bytes& blocks) {
    if (!source_) {
        return;
    }
    if (oldest_new_) {
        block_starts_ = {block_starts_[1], block_starts_[2], *oldest_new_};
        oldest_new_.reset();
    }
    const std::int64_t first =
        std::max(std::ranges::min(block_starts_), newest_ + 1 - std::min(most, capacity_packets));
    rtcp::begin_block(*source_, newest_sequence_ + (first - newest_), static_cast<std::uint16_t>(newest_ + 1 - first),
                      blocks);
    for (std::int64_t index = first; index <= newest_; ++index) {
        const auto time = time_of(index);
        rtcp::add_arrival(time ? std::optional(now - *time) : std::nullopt, blocks);
    }
    rtcp::end_block(blocks);
}

std::optional<Instant> ArrivalLog::time_of(std::int64_t index) const {
    const Entry& entry = entries_[index % capacity_packets];
    return entry.index == index ? std::optional(entry.time) : std::nullopt;
}

}  // namespace ghostnote
