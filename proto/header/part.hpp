#pragma once

#include <cstdint>

#include "common/base/bytes.hpp"
#include "proto/header/header.hpp"

// The envelope that every part of the header travels in.
namespace ghostnote {

enum class PartKind : std::uint8_t { facts = 1, codebook = 2, section = 3, pcm_entry = 4 };

/// What the envelope adds to a body.
inline constexpr std::size_t part_overhead_bytes = 10;

Bytes seal_part(PartKind kind, ByteView body);

struct OpenedPart {
    PartStatus status = PartStatus::malformed;
    PartKind kind{};  ///< Possibly none of the named ones.
    ByteView body;
};

OpenedPart open_part(ByteView part);

}  // namespace ghostnote
