#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "common/base/bytes.hpp"
#include "common/model/beat.hpp"
#include "common/model/description.hpp"
#include "proto/header/codes.hpp"
#include "proto/header/cue.hpp"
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

/// The cues of a live stream's section n are this part plus n. These too are made on request, and are not counted.
inline constexpr std::size_t first_cues_part = 2'000'000'000;

/// The most cues in one part. With the longest of texts they still fit `max_part_bytes`.
inline constexpr std::size_t max_cues = 64;

/// No cue starts later. It is 185 years, so sums of such times cannot overflow.
inline constexpr SampleIndex max_cue_start = SampleIndex{1} << 48U;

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

// The envelope that every part travels in.

enum class PartKind : std::uint8_t { facts = 1, codebook = 2, section = 3, pcm_entry = 4, cues = 5 };

/// What the envelope adds to a body.
inline constexpr std::size_t part_overhead_bytes = 10;

struct OpenedPart {
    PartStatus status = PartStatus::malformed;
    ByteView body;
};

Bytes seal_part(PartKind kind, ByteView body);

/// An intact part of any other kind is `unknown_kind`.
OpenedPart open_part(ByteView part, PartKind kind);

// The parts. A reader leaves its value as it was unless the result is `ok`. It allocates only if a vector or a string
// in the value lacks the capacity.

/// The credits are neither written nor read.
Bytes write_facts(const TrackFacts& facts);
PartStatus read_facts(ByteView part, TrackFacts& facts);

/// A stream that has no sections gives its texture model here.
Bytes write_codebook(const Codebook& codebook, const std::optional<CompactTexture>& texture = std::nullopt);
PartStatus read_codebook(ByteView part, Codebook& codebook, std::optional<CompactTexture>* texture = nullptr);

constexpr std::size_t codebook_part_bytes(std::size_t entries) {
    return part_overhead_bytes + sizeof(std::uint16_t) + entries * packed_beat_bytes;
}

Bytes write_pcm_entry(const PcmEntry& entry);
PartStatus read_pcm_entry(ByteView part, PcmEntry& entry);

/// Takes cues in the order of their starts, and writes the first `max_cues`.
Bytes write_cues(std::span<const Cue> cues);

/// The cues are in order, and their texts are `printable`. Unlike the other readers, this one always allocates.
PartStatus read_cues(ByteView part, std::vector<Cue>& cues);

/// See `quantise` for how a `Section` becomes codes.
Bytes write_section(const SectionCodes& codes);
PartStatus read_section(ByteView part, SectionCodes& codes);
PartStatus read_section(ByteView part, Section& section);

/// A live stream has no one codebook, and a listener may join at any section. So each section travels with its own.
struct LiveSection {
    bool has_codebook = false;  ///< False if the section came alone, as a track's does, or the codebook was damaged.
    Codebook codebook;
    Section section;
};

/// Takes the two parts as they were written. The section's index counts from the start of the live stream.
Bytes write_live_section(ByteView codebook, ByteView section);

/// The result is that of the section. The codebook is read whether or not the section is intact.
PartStatus read_live_section(ByteView bytes, LiveSection& live);

}  // namespace ghostnote
