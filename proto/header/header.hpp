#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "common/base/bytes.hpp"
#include "common/conceal/guide.hpp"
#include "common/model/beat.hpp"
#include "proto/header/facts.hpp"

// The header is a numbered list of parts, each versioned and checksummed by itself: the facts, the codebook, and then
// the sections in order. docs/header.md has the field tables.
namespace ghostnote {

inline constexpr std::size_t facts_part = 0;
inline constexpr std::size_t codebook_part = 1;
inline constexpr std::size_t first_section_part = 2;
inline constexpr std::size_t max_part_bytes = 65536;

/// Codebook entry n as samples is this part plus n. Such parts are made only when a client asks, and are not counted.
inline constexpr std::size_t first_pcm_part = 1'000'000'000;

/// The number of the part that describes a frame.
constexpr std::size_t part_of(FrameIndex frame) {
    return first_section_part + static_cast<std::size_t>(frame / section_frames);
}

inline std::size_t part_count(const TrackFacts& facts) {
    return facts.plain ? 1 : part_of(facts.frames() - 1) + 1;
}

enum class PartStatus { ok, unknown_kind, newer_version, bad_checksum, malformed };

/// A few words for a message, such as "its checksum is wrong".
std::string_view describe(PartStatus status);

Bytes write_facts(const TrackFacts& facts);
Bytes write_codebook(const Codebook& codebook);
Bytes write_section(const Section& section);
Bytes write_pcm_entry(std::uint8_t entry, std::span<const float, beat_samples> samples);

/// Fills `facts` if the result is `ok`.
PartStatus read_facts(ByteView part, TrackFacts& facts);

/// Puts a codebook, a PCM entry or a section into the guide, and leaves the guide as it was unless the result is `ok`.
/// Does not allocate.
PartStatus read_part(ByteView part, Guide& guide);

/// The codebook and all the hits of a header, with the hits in stream time. Throws `Error` if a part is bad.
Beats read_beats(std::span<const Bytes> header);

}  // namespace ghostnote
