#include "proto/rtp/packet.hpp"

#include "common/base/random.hpp"

namespace ghostnote::rtp {
namespace {

constexpr unsigned padding_bit = 0x20;
constexpr unsigned extension_bit = 0x10;
constexpr unsigned source_count_mask = 0x0f;
constexpr unsigned marker_bit = 0x80;
constexpr std::size_t word_bytes = 4;

}  // namespace

Origin random_origin(std::uint64_t seed) {
    Random random(seed);
    return {.ssrc = Ssrc{static_cast<std::uint32_t>(random.bits())},
            .sequence = {static_cast<std::uint16_t>(random.bits())},
            .timestamp = {static_cast<std::uint32_t>(random.bits())}};
}

std::optional<Packet> parse(ByteView datagram) {
    ByteReader reader(datagram);
    const unsigned flags = reader.u8();
    const unsigned type = reader.u8();
    Packet packet{.marker = (type & marker_bit) != 0,
                  .payload_type = static_cast<std::uint8_t>(type & ~marker_bit),
                  .sequence = {reader.u16()},
                  .timestamp = {reader.u32()},
                  .ssrc = Ssrc{reader.u32()}};
    reader.take(word_bytes * (flags & source_count_mask));
    if ((flags & extension_bit) != 0) {
        reader.u16();  // Which kind of extension.
        reader.take(word_bytes * reader.u16());
    }
    if (!reader.ok() || flags >> 6U != version) {
        return std::nullopt;
    }
    packet.payload = reader.rest();
    if ((flags & padding_bit) != 0) {
        const std::size_t padding = datagram.back();
        if (padding == 0 || padding > packet.payload.size()) {
            return std::nullopt;
        }
        packet.payload = packet.payload.first(packet.payload.size() - padding);
    }
    return packet;
}

void write(const Packet& packet, Bytes& out) {
    ByteWriter writer(out);
    writer.u8(version << 6U);
    writer.u8(packet.payload_type | (packet.marker ? marker_bit : 0));
    writer.u16(packet.sequence.value);
    writer.u32(packet.timestamp.value);
    writer.u32(static_cast<std::uint32_t>(packet.ssrc));
    writer.append(packet.payload);
}

void write_retransmission(const Packet& original, SequenceNumber sequence, Bytes& out) {
    const bool is_lower = original.payload_type == lower_rate_payload_type;
    write({.marker = original.marker,
           .payload_type = is_lower ? lower_rate_retransmission_payload_type : retransmission_payload_type,
           .sequence = sequence,
           .timestamp = original.timestamp,
           .ssrc = retransmission_ssrc(original.ssrc)},
          out);
    ByteWriter writer(out);
    writer.u16(original.sequence.value);
    writer.append(original.payload);
}

std::optional<Packet> original_of(const Packet& packet, Ssrc ssrc, std::uint8_t payload_type) {
    ByteReader reader(packet.payload);
    const SequenceNumber sequence{reader.u16()};
    const bool is_lower = packet.payload_type == lower_rate_retransmission_payload_type;
    if (!reader.ok() || (packet.payload_type != retransmission_payload_type && !is_lower) ||
        packet.ssrc != retransmission_ssrc(ssrc)) {
        return std::nullopt;
    }
    return Packet{packet.marker, is_lower ? lower_rate_payload_type : payload_type, sequence, packet.timestamp, ssrc,
                  reader.rest()};
}

}  // namespace ghostnote::rtp
