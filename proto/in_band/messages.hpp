#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <variant>

#include "common/base/bytes.hpp"
#include "proto/header/codes.hpp"
#include "proto/redundancy/repair.hpp"

// What the extensions in a live stream's padding say. Frames are named by their distance from the packet that holds
// the message, its carrier, so a listener who has joined at any moment can place them.
namespace ghostnote::in_band {

/// A unit is no longer than this, however noisy its frames are.
inline constexpr std::size_t max_unit_bytes = 250;

/// The most that units, their parities and updates take of one packet's padding. A cue that goes alone may be longer.
inline constexpr std::size_t max_description_bytes = 320;

/// The descriptions of a few frames. Its code is that of `encode_unit`.
struct Unit {
    int offset = 0;  ///< From the carrier to its first frame.
    ByteView code;
};

/// A parity of units, which all have `unit_frames` frames and follow one another.
struct UnitParity {
    int offset = 0;  ///< From the carrier to the first frame of the unit that is the parity's own carrier.
    int unit_frames = 1;
    redundancy::Repair parity;
};

/// An entry of the codebook, which holds from this carrier on.
struct EntryUpdate {
    std::uint8_t entry = 0;
    BeatParameters beat;
};

/// What is playing at the carrier.
struct CueUpdate {
    ByteView part;  ///< Of `write_cues`, with one cue.
};

using Update = std::variant<EntryUpdate, CompactTexture, CueUpdate>;

// Each writer gives the body of an extension. A reader gives nothing if the body is malformed, and does not allocate.

Bytes write_unit(const Unit& unit);
std::optional<Unit> read_unit(ByteView body);

Bytes write_unit_parity(const UnitParity& parity);
std::optional<UnitParity> read_unit_parity(ByteView body);

Bytes write_update(const Update& update);
std::optional<Update> read_update(ByteView body);

}  // namespace ghostnote::in_band
