#pragma once

#include <optional>

#include "server/analysis/track.hpp"

// A track's protection as the bytes of one comment field. docs/recovery.md has the table.
namespace ghostnote {

/// Empty for a track with no protection.
Bytes write_protection(const Protection& protection);

/// Gives nothing unless the bytes are empty, or are the protection of a track with this many frames.
std::optional<Protection> read_protection(ByteView bytes, FrameIndex frames);

}  // namespace ghostnote
