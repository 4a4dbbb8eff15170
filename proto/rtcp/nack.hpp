#pragma once

#include <algorithm>
#include <cstddef>

#include "common/base/bytes.hpp"
#include "proto/rtp/packet.hpp"

// The generic NACK (RFC 4585, section 6.2.1).
namespace ghostnote::rtcp {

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

}  // namespace ghostnote::rtcp
