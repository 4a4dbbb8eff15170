#pragma once

#include <cstdint>

#include "common/base/bytes.hpp"

// A live stream has no one codebook, and a listener may join at any section. So each section travels with its own.
namespace ghostnote {

struct LiveSection {
    ByteView codebook;  ///< A part. Empty if the section came alone, as a track's does.
    ByteView section;   ///< A part.
};

/// The two parts one after the other, with the section's number changed to `index`. Both must be sound.
Bytes write_live_section(const LiveSection& parts, std::uint32_t index);

/// Only finds where the first part ends: each has yet to be read.
LiveSection split_live_section(ByteView bytes);

}  // namespace ghostnote
