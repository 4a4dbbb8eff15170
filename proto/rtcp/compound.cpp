#include "proto/rtcp/compound.hpp"

#include <algorithm>

namespace ghostnote::rtcp {
namespace {

enum class Type : std::uint8_t {
    sender_report = 200,
    receiver_report = 201,
    source_description = 202,
    bye = 203,
    application = 204,
    feedback = 205,
    extended_report = 207
};
enum class Block : std::uint8_t { reference_time = 4, reply = 5 };

constexpr std::size_t word_bytes = 4;
constexpr unsigned count_mask = 0x1f;
constexpr std::uint8_t cname_item = 1;
constexpr std::size_t max_item_bytes = 255;
constexpr unsigned nack_format = 1;
constexpr unsigned arrivals_format = 11;
constexpr std::uint32_t application_name = 0x474e4f54;  // "GNOT"
constexpr unsigned frame_counts_subtype = 0;
constexpr unsigned window_subtype = 1;
constexpr std::int32_t max_lost = 0x7fffff;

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

Reception read_reception(ByteReader& body) {
    const rtp::Ssrc source{body.u32()};
    const std::uint32_t losses = body.u32();
    return {.source = source,
            .lost_in_256 = static_cast<std::uint8_t>(losses >> 24U),
            .lost = static_cast<std::int32_t>(losses << 8U) / 256,
            .highest_sequence = body.u32(),
            .jitter_samples = body.u32(),
            .echo = {body.u32(), body.u32()}};
}

void read_feedback(Packet& packet, Compound& compound) {
    if (packet.count == nack_format && rtp::Ssrc{packet.body.u32()} == compound.ssrc && !compound.nack) {
        compound.nack = Nack{rtp::Ssrc{packet.body.u32()}, packet.body.rest()};
    } else if (packet.count == arrivals_format && rtp::Ssrc{packet.body.u32()} == compound.ssrc) {
        const std::size_t size = packet.body.rest().size();
        compound.arrivals = ArrivalReport{packet.body.take(size - std::min(size, word_bytes)), {packet.body.u32()}};
    }
}

void read_extended_report(Packet& packet, Compound& compound) {
    if (rtp::Ssrc{packet.body.u32()} != compound.ssrc) {
        return;
    }
    while (!packet.body.rest().empty()) {
        const Block type{packet.body.u8()};
        packet.body.u8();  // Reserved.
        ByteReader block(packet.body.take(word_bytes * packet.body.u16()));
        if (type == Block::reference_time) {
            const NtpTime time{block.u64()};
            compound.reference_time = block.ok() ? time : compound.reference_time;
        } else if (type == Block::reply && !compound.reply) {
            const Reply reply{rtp::Ssrc{block.u32()}, {block.u32(), block.u32()}};
            compound.reply = block.ok() ? reply : compound.reply;
        }
    }
}

/// Counts that a later client adds are skipped.
void read_application(Packet packet, Compound& compound) {
    if (rtp::Ssrc{packet.body.u32()} != compound.ssrc || packet.body.u32() != application_name) {
        return;
    }
    if (packet.count == frame_counts_subtype) {
        FrameCounts counts{};
        std::ranges::generate(counts, [&packet] { return packet.body.u32(); });
        compound.frames = packet.body.ok() ? counts : compound.frames;
    } else if (packet.count == window_subtype) {
        const Window window{rtp::Ssrc{packet.body.u32()}, {packet.body.u32()}, {packet.body.u32()}};
        compound.window = packet.body.ok() ? window : compound.window;
    }
}

/// Reads any packet but the first.
void read_packet(Packet& packet, Compound& compound) {
    switch (packet.type) {
    case Type::source_description:
        return read_cname(packet, compound);
    case Type::bye:
        return read_bye(packet, compound);
    case Type::application:
        return read_application(packet, compound);
    case Type::feedback:
        return read_feedback(packet, compound);
    case Type::extended_report:
        return read_extended_report(packet, compound);
    default:
        return;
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

void write_echo(Echo echo, ByteWriter& writer) {
    writer.u32(echo.stamp);
    writer.u32(echo.held);
}

void write_report(const Compound& compound, ByteWriter& writer) {
    if (const auto& report = compound.sender_report) {
        writer.u64(static_cast<std::uint64_t>(report->wall_time));
        writer.u32(report->timestamp.value);
        writer.u32(report->packets);
        writer.u32(report->payload_bytes);
    }
    if (const auto& reception = compound.reception) {
        const auto lost = static_cast<std::uint32_t>(std::clamp(reception->lost, -max_lost - 1, max_lost));
        writer.u32(static_cast<std::uint32_t>(reception->source));
        writer.u32(std::uint32_t{reception->lost_in_256} << 24U | (lost & 0xffffffU));
        writer.u32(reception->highest_sequence);
        writer.u32(reception->jitter_samples);
        write_echo(reception->echo, writer);
    }
}

void write_extended_report(const Compound& compound, ByteWriter& writer) {
    const auto begin_block = [&](Block type, std::uint16_t words) {
        writer.u8(static_cast<std::uint8_t>(type));
        writer.u8(0);
        writer.u16(words);
    };
    if (compound.reference_time) {
        begin_block(Block::reference_time, 2);
        writer.u64(static_cast<std::uint64_t>(*compound.reference_time));
    }
    if (compound.reply) {
        begin_block(Block::reply, 3);
        writer.u32(static_cast<std::uint32_t>(compound.reply->listener));
        write_echo(compound.reply->echo, writer);
    }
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
    if (report->count > 0) {
        compound.reception = read_reception(body);
    }
    bool good = body.ok();
    while (good && !reader.rest().empty()) {
        std::optional<Packet> packet = take_packet(reader);
        if (packet) {
            read_packet(*packet, compound);
        }
        good = packet && packet->body.ok();
    }
    return good ? std::optional(compound) : std::nullopt;
}

void write(const Compound& compound, Bytes& out) {
    write_packet(compound.sender_report ? Type::sender_report : Type::receiver_report, compound.reception ? 1 : 0,
                 compound.ssrc, out, [&](ByteWriter& writer) { write_report(compound, writer); });
    write_packet(Type::source_description, 1, compound.ssrc, out, [&](ByteWriter& writer) {
        const std::string_view cname = compound.cname.substr(0, max_item_bytes);
        writer.u8(cname_item);
        writer.u8(static_cast<std::uint8_t>(cname.size()));
        writer.append({reinterpret_cast<const std::uint8_t*>(cname.data()), cname.size()});
        writer.u8(0);  // No more items.
    });
    if (compound.reference_time || compound.reply) {
        write_packet(Type::extended_report, 0, compound.ssrc, out,
                     [&](ByteWriter& writer) { write_extended_report(compound, writer); });
    }
    if (const auto& nack = compound.nack) {
        write_packet(Type::feedback, nack_format, compound.ssrc, out, [&](ByteWriter& writer) {
            writer.u32(static_cast<std::uint32_t>(nack->source));
            writer.append(nack->entries);
        });
    }
    if (const auto& arrivals = compound.arrivals) {
        write_packet(Type::feedback, arrivals_format, compound.ssrc, out, [&](ByteWriter& writer) {
            writer.append(arrivals->blocks);
            writer.u32(arrivals->ticks.value);
        });
    }
    if (const auto& window = compound.window) {
        write_packet(Type::application, window_subtype, compound.ssrc, out, [&](ByteWriter& writer) {
            writer.u32(application_name);
            writer.u32(static_cast<std::uint32_t>(window->source));
            writer.u32(window->position.value);
            writer.u32(window->limit.value);
        });
    }
    if (const auto& frames = compound.frames) {
        write_packet(Type::application, frame_counts_subtype, compound.ssrc, out, [&](ByteWriter& writer) {
            writer.u32(application_name);
            std::ranges::for_each(*frames, [&writer](std::uint32_t count) { writer.u32(count); });
        });
    }
    if (compound.bye) {
        write_packet(Type::bye, 1, compound.ssrc, out, [](ByteWriter&) {});
    }
}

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
