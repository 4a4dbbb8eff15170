#pragma once

#include <cstdint>
#include <optional>

#include "common/base/bytes.hpp"

// Data in the padding of an Opus packet (RFC 6716, section 3.2.5), which every decoder skips. It is framed as the
// extensions of draft-ietf-mlcodec-opus-extension, under numbers that the draft leaves for experiments.
namespace ghostnote::in_band {

/// A reader skips those that it does not know. docs/protocol.md has the field tables.
enum class ExtensionId : std::uint8_t {
    unit = 120,
    unit_parity = 121,
    audio_repair = 122,
    update = 123,
};

struct Extension {
    ExtensionId id = ExtensionId::unit;
    ByteView body;
};

/// Appends an extension to a packet's padding. The last one need not say how long it is.
void append_extension(const Extension& extension, bool is_last, Bytes& padding);

/// Takes the next extension off the front of `padding`. Nothing at the end, or if the rest is malformed.
std::optional<Extension> take_extension(ByteView& padding);

/// What padding adds to a packet beside itself, if it is under 255 bytes.
inline constexpr std::size_t padding_overhead_bytes = 2;

/// Appends a packet with padding. One that has no padding to take, or is not of code 0, is appended as it is.
void write_padded(ByteView packet, ByteView padding, Bytes& out);

struct UnpaddedPacket {
    ByteView packet;
    ByteView padding;
};

/// The inverse of `write_padded`. The packet is either `payload` itself, or is put together in `room`.
UnpaddedPacket remove_padding(ByteView payload, Bytes& room);

}  // namespace ghostnote::in_band
