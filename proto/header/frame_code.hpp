#pragma once

#include <span>

#include "common/base/bytes.hpp"
#include "proto/header/codes.hpp"

// The entropy code of frames. It starts afresh in each section and each unit, so that each can be read alone.
namespace ghostnote {

Bytes encode_frames(std::span<const FrameCodes> frames);

/// Any bytes give frames whose fields are all in range. Does not allocate.
void decode_frames(ByteView code, std::span<FrameCodes> frames);

/// The same code, started from what is usual in music, since a unit is over before anything could be learnt from it.
Bytes encode_unit(UnitCodes unit);

/// Any bytes give a unit whose fields are all in range. Does not allocate.
UnitCodes decode_unit(ByteView code);

}  // namespace ghostnote
