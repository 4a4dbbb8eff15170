#pragma once

#include <span>

#include "common/base/bytes.hpp"
#include "proto/header/codes.hpp"

// The entropy code of a section's frames. It starts afresh in each section, so that each can be read alone.
namespace ghostnote {

Bytes encode_frames(std::span<const FrameCodes> frames);

/// Any bytes give frames whose fields are all in range. Does not allocate.
void decode_frames(ByteView code, std::span<FrameCodes> frames);

}  // namespace ghostnote
