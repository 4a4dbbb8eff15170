#include "proto/rtcp/nack.hpp"

namespace ghostnote::rtcp {

void add_request(rtp::SequenceNumber sequence, Bytes& entries) {
    ByteWriter writer(entries);
    if (!entries.empty()) {
        ByteReader last(ByteView(entries).last(Nack::entry_bytes));
        const std::int64_t step = sequence - rtp::SequenceNumber{last.u16()};
        if (step >= 1 && step <= Nack::mask_bits) {
            const auto mask = static_cast<std::uint16_t>(last.u16() | 1U << (step - 1));
            entries.resize(entries.size() - sizeof(mask));
            writer.u16(mask);
            return;
        }
    }
    writer.u16(sequence.value);
    writer.u16(0);
}

}  // namespace ghostnote::rtcp
