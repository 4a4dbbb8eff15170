#include "proto/in_band/padding.hpp"

#include "common/codec/opus.hpp"

namespace ghostnote::in_band {
namespace {

constexpr std::uint8_t code_bits = 3;  ///< Of the table of contents. Code 0 is one frame, and only code 3 has padding.
constexpr std::uint8_t one_padded_frame = 0x41;

/// A length is a run of bytes that ends with the first that is not this.
constexpr std::uint8_t more_follows = 255;

// What each byte but the last of such a run stands for.
constexpr std::size_t padding_step = 254;
constexpr std::size_t extension_step = 255;

/// An extension with a lower number has one byte or none.
constexpr unsigned first_long_id = 32;

void write_length(std::size_t length, std::size_t step, ByteWriter& out) {
    for (; length >= more_follows; length -= step) {
        out.u8(more_follows);
    }
    out.u8(static_cast<std::uint8_t>(length));
}

std::size_t read_length(std::size_t step, ByteReader& in) {
    std::size_t length = 0;
    std::uint8_t last = in.u8();
    for (; last == more_follows; last = in.u8()) {
        length += step;
    }
    return length + last;
}

}  // namespace

void append_extension(const Extension& extension, bool is_last, Bytes& padding) {
    ByteWriter out(padding);
    out.u8(static_cast<std::uint8_t>(2 * static_cast<unsigned>(extension.id) + (is_last ? 0 : 1)));
    if (!is_last) {
        write_length(extension.body.size(), extension_step, out);
    }
    out.append(extension.body);
}

std::optional<Extension> take_extension(ByteView& padding) {
    ByteReader in(padding);
    const unsigned first = in.u8();
    const unsigned id = first / 2;
    const bool flag = first % 2 != 0;
    std::size_t length = 0;
    if (id >= first_long_id) {
        length = flag ? read_length(extension_step, in) : in.rest().size();
    } else if (id == 0) {
        length = flag ? 0 : in.rest().size();  // Mere padding: this byte alone, or all that is left.
    } else {
        length = flag ? 1 : 0;
    }
    const ByteView body = in.take(length);
    padding = in.rest();
    return in.ok() ? std::optional(Extension{static_cast<ExtensionId>(id), body}) : std::nullopt;
}

void write_padded(ByteView packet, ByteView padding, Bytes& out) {
    ByteWriter writer(out);
    if (padding.empty() || packet.empty() || (packet[0] & code_bits) != 0) {
        writer.append(packet);
        return;
    }
    writer.u8(packet[0] | code_bits);
    writer.u8(one_padded_frame);
    write_length(padding.size(), padding_step, writer);
    writer.append(packet.subspan(1));
    writer.append(padding);
}

UnpaddedPacket remove_padding(ByteView payload, Bytes& room) {
    ByteReader in(payload);
    const std::uint8_t contents = in.u8();
    if ((contents & code_bits) != code_bits || in.u8() != one_padded_frame) {
        return {.packet = payload};
    }
    const std::size_t length = read_length(padding_step, in);
    if (!in.ok() || length > in.rest().size() || in.rest().size() - length >= max_packet_bytes) {
        return {.packet = payload};
    }
    room.assign(1, contents ^ code_bits);
    ByteWriter(room).append(in.take(in.rest().size() - length));
    return {room, in.rest()};
}

}  // namespace ghostnote::in_band
