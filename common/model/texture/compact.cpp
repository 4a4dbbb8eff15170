#include "common/model/texture/compact.hpp"

#include <type_traits>

#include "common/model/texture/all_pole.hpp"

namespace ghostnote {

static_assert(std::is_trivially_copyable_v<CompactTexture> && sizeof(CompactTexture) == packed_texture_bytes);

void pack(const CompactTexture& texture, ByteWriter& out) {
    out.u8(texture.din_level);
    write_reflections(texture.din_colour, out);
    for (const CompactTexture::EventClass& kind : texture.classes) {
        out.append(std::array{kind.level, kind.rate, kind.spread, kind.decay});
        write_reflections(kind.colour, out);
        write_reflections(kind.envelope, out);
    }
}

CompactTexture unpack_texture(ByteReader& in) {
    CompactTexture texture{.din_level = in.u8()};
    read_reflections(in, texture.din_colour);
    for (CompactTexture::EventClass& kind : texture.classes) {
        kind = {.level = in.u8(), .rate = in.u8(), .spread = in.u8(), .decay = in.u8()};
        read_reflections(in, kind.colour);
        read_reflections(in, kind.envelope);
    }
    return texture;
}

}  // namespace ghostnote
