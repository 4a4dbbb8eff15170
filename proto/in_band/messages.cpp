#include "proto/in_band/messages.hpp"

#include <algorithm>

namespace ghostnote::in_band {
namespace {

enum class UpdateKind : std::uint8_t { entry = 0, texture = 1, cue = 2 };

}  // namespace

Bytes write_unit(const Unit& unit) {
    Bytes body(1 + unit.code.size(), static_cast<std::uint8_t>(unit.offset));
    std::ranges::copy(unit.code, body.begin() + 1);
    return body;
}

std::optional<Unit> read_unit(ByteView body) {
    ByteReader in(body);
    const Unit unit{static_cast<std::int8_t>(in.u8()), in.rest()};
    return !unit.code.empty() && unit.code.size() <= max_unit_bytes ? std::optional(unit) : std::nullopt;
}

Bytes write_unit_parity(const UnitParity& parity) {
    Bytes body{static_cast<std::uint8_t>(parity.offset), static_cast<std::uint8_t>(parity.unit_frames)};
    redundancy::write(parity.parity, body);
    return body;
}

std::optional<UnitParity> read_unit_parity(ByteView body) {
    ByteReader in(body);
    const auto offset = static_cast<std::int8_t>(in.u8());
    const int unit_frames = in.u8();
    const auto parity = redundancy::parse(in.rest());
    if (!parity || parity->kind != redundancy::Kind::coded_parity || unit_frames < 1 ||
        unit_frames > UnitCodes::max_frames) {
        return std::nullopt;
    }
    return UnitParity{offset, unit_frames, *parity};
}

Bytes write_update(const Update& update) {
    Bytes body;
    ByteWriter out(body);
    if (const auto* const entry = std::get_if<EntryUpdate>(&update)) {
        out.u8(static_cast<std::uint8_t>(UpdateKind::entry));
        out.u8(entry->entry);
        pack(entry->beat, out);
    } else if (const auto* const texture = std::get_if<CompactTexture>(&update)) {
        out.u8(static_cast<std::uint8_t>(UpdateKind::texture));
        pack(*texture, out);
    } else if (const auto* const cue = std::get_if<CueUpdate>(&update)) {
        out.u8(static_cast<std::uint8_t>(UpdateKind::cue));
        out.append(cue->part);
    }
    return body;
}

std::optional<Update> read_update(ByteView body) {
    ByteReader in(body);
    std::optional<Update> update;
    switch (static_cast<UpdateKind>(in.u8())) {
    case UpdateKind::entry:
        update = EntryUpdate{in.u8(), unpack_beat(in)};
        break;
    case UpdateKind::texture:
        update = unpack_texture(in);
        break;
    case UpdateKind::cue:
        update = CueUpdate{in.rest()};
        break;
    }
    return in.ok() ? update : std::nullopt;
}

}  // namespace ghostnote::in_band
