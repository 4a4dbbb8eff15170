#include "proto/header/live.hpp"

#include "proto/header/part.hpp"

namespace ghostnote {

Bytes write_live_section(const LiveSection& parts, std::uint32_t index) {
    ByteReader in(open_part(parts.section).body);
    in.u32();
    Bytes body;
    ByteWriter out(body);
    out.u32(index);
    out.append(in.rest());

    Bytes both(parts.codebook.begin(), parts.codebook.end());
    ByteWriter(both).append(seal_part(PartKind::section, body));
    return both;
}

LiveSection split_live_section(ByteView bytes) {
    ByteReader in(bytes);
    in.u32();  // The mark, the version and the kind.
    const std::size_t first = in.u16() + part_overhead_bytes;
    return first < bytes.size() ? LiveSection{bytes.first(first), bytes.subspan(first)} : LiveSection{{}, bytes};
}

}  // namespace ghostnote
