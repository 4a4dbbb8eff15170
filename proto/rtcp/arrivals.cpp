#include "proto/rtcp/arrivals.hpp"

namespace ghostnote::rtcp {
namespace {

// The two bits between these are for ECN, which is not used.
constexpr unsigned arrived_bit = 0x8000;
constexpr unsigned age_mask = 0x1fff;
constexpr unsigned unknown_age = 0x1fff;

}  // namespace

std::optional<ArrivalReport::Age> ArrivalReport::age_of(rtp::Ssrc source, rtp::SequenceNumber sequence) const {
    ByteReader reader(blocks);
    for (int block = 0; block < max_blocks && !reader.rest().empty(); ++block) {
        const rtp::Ssrc its_source{reader.u32()};
        const std::int64_t index = sequence - rtp::SequenceNumber{reader.u16()};
        const std::size_t count = reader.u16();
        const ByteView metrics = reader.take(block_bytes(count) - block_bytes(0));
        if (reader.ok() && its_source == source && index >= 0 && static_cast<std::size_t>(index) < count) {
            const unsigned metric = ByteReader(metrics.subspan(2 * index)).u16();
            const bool known = (metric & arrived_bit) != 0 && (metric & age_mask) != unknown_age;
            return known ? std::optional(Age(metric & age_mask)) : std::nullopt;
        }
    }
    return std::nullopt;
}

void begin_block(rtp::Ssrc source, rtp::SequenceNumber first, std::uint16_t count, Bytes& blocks) {
    ByteWriter writer(blocks);
    writer.u32(static_cast<std::uint32_t>(source));
    writer.u16(first.value);
    writer.u16(count);
}

void add_arrival(std::optional<Instant::duration> age, Bytes& blocks) {
    using Age = ArrivalReport::Age;
    constexpr auto longest = std::chrono::ceil<Instant::duration>(ArrivalReport::max_age);
    const Age written = std::chrono::round<Age>(std::clamp(age.value_or(longest), Instant::duration(), longest));
    ByteWriter(blocks).u16(age ? arrived_bit | static_cast<unsigned>(written.count()) : 0);
}

void end_block(Bytes& blocks) {
    blocks.resize(blocks.size() + blocks.size() % 4);
}

}  // namespace ghostnote::rtcp
