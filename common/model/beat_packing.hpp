#pragma once

#include <cstddef>

#include "common/base/bytes.hpp"
#include "common/model/beat.hpp"

// A codebook entry as the header carries it. docs/beats.md has the field table.
namespace ghostnote {

inline constexpr std::size_t packed_beat_bytes = 10;

/// Appends `packed_beat_bytes` bytes. Each parameter takes the nearest value that its field can hold.
void pack(const BeatParameters& beat, ByteWriter& out);

/// Reads `packed_beat_bytes` bytes. Any bytes give a stable filter, and parameters inside their ranges.
BeatParameters unpack_beat(ByteReader& in);

/// What a client will have of `beat`. Packing the result does not change it further.
BeatParameters quantised(const BeatParameters& beat);

}  // namespace ghostnote
