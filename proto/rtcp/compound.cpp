#include "proto/rtcp/compound.hpp"

namespace ghostnote::rtcp {
namespace {

enum class Type : std::uint8_t { sender_report = 200, receiver_report = 201, source_description = 202, bye = 203 };

constexpr std::size_t word_bytes = 4;
constexpr unsigned count_mask = 0x1f;
constexpr std::uint8_t cname_item = 1;
constexpr std::size_t max_item_bytes = 255;

/// One of the packets of a datagram.
struct Packet {
    Type type;
    unsigned count;
    ByteReader body;
};

std::optional<Packet> take_packet(ByteReader& reader) {
    const unsigned flags = reader.u8();
    const Type type{reader.u8()};
    const ByteView body = reader.take(word_bytes * reader.u16());
    if (!reader.ok() || flags >> 6U != rtp::version) {
        return std::nullopt;
    }
    return Packet{type, flags & count_mask, ByteReader(body)};
}

void read_cname(Packet& packet, Compound& compound) {
    if (packet.count == 0 || rtp::Ssrc{packet.body.u32()} != compound.ssrc) {
        return;
    }
    while (const std::uint8_t item = packet.body.u8()) {
        const ByteView text = packet.body.take(packet.body.u8());
        if (item == cname_item) {
            compound.cname = {reinterpret_cast<const char*>(text.data()), text.size()};
        }
    }
}

void read_bye(Packet& packet, Compound& compound) {
    for (unsigned i = 0; i < packet.count; ++i) {
        compound.bye |= rtp::Ssrc{packet.body.u32()} == compound.ssrc;
    }
}

/// Writes a packet whose body is the source, then whatever `write_rest` adds, then zeros up to a whole word.
template <typename WriteRest>
void write_packet(Type type, unsigned count, rtp::Ssrc ssrc, Bytes& out, WriteRest write_rest) {
    const std::size_t start = out.size();
    ByteWriter writer(out);
    writer.u8(rtp::version << 6U | count);
    writer.u8(static_cast<std::uint8_t>(type));
    writer.u16(0);
    writer.u32(static_cast<std::uint32_t>(ssrc));
    write_rest(writer);
    const std::size_t words = (out.size() - start + word_bytes - 1) / word_bytes;
    out.resize(start + words * word_bytes);
    out[start + 2] = static_cast<std::uint8_t>((words - 1) >> 8U);
    out[start + 3] = static_cast<std::uint8_t>(words - 1);
}

}  // namespace

NtpTime to_ntp(std::chrono::system_clock::time_point time) {
    using namespace std::chrono;
    constexpr sys_days epoch = 1900y / January / 1;
    const auto whole = floor<seconds>(time);
    const auto fraction_ns = static_cast<std::uint64_t>(nanoseconds(time - whole).count());
    return NtpTime{static_cast<std::uint64_t>((whole - epoch).count()) << 32U | (fraction_ns << 32U) / std::nano::den};
}

bool is_rtcp(ByteView datagram) {
    return datagram.size() >= 2 && datagram[1] >= 192 && datagram[1] <= 223;
}

std::optional<Compound> parse(ByteView datagram) {
    ByteReader reader(datagram);
    std::optional<Packet> report = take_packet(reader);
    if (!report || (report->type != Type::sender_report && report->type != Type::receiver_report)) {
        return std::nullopt;
    }
    ByteReader& body = report->body;
    Compound compound{.ssrc = rtp::Ssrc{body.u32()}};
    if (report->type == Type::sender_report) {
        compound.sender_report = SenderReport{NtpTime{body.u64()}, {body.u32()}, body.u32(), body.u32()};
    }
    bool good = body.ok();
    while (good && !reader.rest().empty()) {
        std::optional<Packet> packet = take_packet(reader);
        if (packet && packet->type == Type::source_description) {
            read_cname(*packet, compound);
        } else if (packet && packet->type == Type::bye) {
            read_bye(*packet, compound);
        }
        good = packet && packet->body.ok();
    }
    return good ? std::optional(compound) : std::nullopt;
}

void write(const Compound& compound, Bytes& out) {
    const auto& report = compound.sender_report;
    write_packet(report ? Type::sender_report : Type::receiver_report, 0, compound.ssrc, out, [&](ByteWriter& writer) {
        if (report) {
            writer.u64(static_cast<std::uint64_t>(report->wall_time));
            writer.u32(report->timestamp.value);
            writer.u32(report->packets);
            writer.u32(report->payload_bytes);
        }
    });
    write_packet(Type::source_description, 1, compound.ssrc, out, [&](ByteWriter& writer) {
        const std::string_view cname = compound.cname.substr(0, max_item_bytes);
        writer.u8(cname_item);
        writer.u8(static_cast<std::uint8_t>(cname.size()));
        writer.append({reinterpret_cast<const std::uint8_t*>(cname.data()), cname.size()});
        writer.u8(0);  // No more items.
    });
    if (compound.bye) {
        write_packet(Type::bye, 1, compound.ssrc, out, [](ByteWriter&) {});
    }
}

}  // namespace ghostnote::rtcp
