#include "proto/header/frame_code.hpp"
#include "proto/in_band/messages.hpp"
#include "proto/in_band/padding.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {
namespace {

/// What a reader accepts can be written, and is then accepted again.
void read_as_each_message(ByteView body) {
    const UnitCodes codes = decode_unit(body);
    require(codes.frame_count >= 1 && codes.frame_count <= UnitCodes::max_frames);
    require(decode_unit(encode_unit(codes)).frame_count == codes.frame_count);
    if (const auto unit = in_band::read_unit(body)) {
        const Bytes written = in_band::write_unit(*unit);
        const auto again = in_band::read_unit(written);
        require(again && again->offset == unit->offset && std::ranges::equal(again->code, unit->code));
    }
    if (const auto parity = in_band::read_unit_parity(body)) {
        require(in_band::read_unit_parity(in_band::write_unit_parity(*parity)).has_value());
    }
    if (const auto update = in_band::read_update(body)) {
        require(in_band::read_update(in_band::write_update(*update)).has_value());
    }
}

}  // namespace

// The input is read as a padded packet, as padding, and as the body of each message.
void fuzz(ByteView input) {
    Bytes room;
    const in_band::UnpaddedPacket unpadded = in_band::remove_padding(input, room);
    require(unpadded.packet.size() + unpadded.padding.size() <= input.size());
    for (ByteView rest = input; const auto extension = in_band::take_extension(rest);) {
        read_as_each_message(extension->body);
    }
    read_as_each_message(input);
}

}  // namespace ghostnote::testing
