#include "proto/rtp/retransmission.hpp"

namespace ghostnote::rtp {

void write_retransmission(const Packet& original, SequenceNumber sequence, Bytes& out) {
    write({.marker = original.marker,
           .payload_type = retransmission_payload_type,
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
    if (!reader.ok() || packet.payload_type != retransmission_payload_type ||
        packet.ssrc != retransmission_ssrc(ssrc)) {
        return std::nullopt;
    }
    return Packet{packet.marker, payload_type, sequence, packet.timestamp, ssrc, reader.rest()};
}

}  // namespace ghostnote::rtp
