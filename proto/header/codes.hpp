#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "common/base/bytes.hpp"
#include "common/model/beat.hpp"
#include "common/model/description.hpp"
#include "common/model/texture/compact.hpp"

// The whole numbers that stand for a description on the wire. `quantise` rounds a value to its codes, and `dequantise`
// gives what a client makes of them. docs/header.md and docs/beats.md have the field tables.
namespace ghostnote {

/// How one section's levels are rounded. The step is what the server varies to meet the header's bit rate.
struct LevelScale {
    static constexpr int max_level = 63;
    static constexpr int lowest_floor_db = 140;
    static constexpr int finest_step = 25;
    static constexpr int coarsest_step = 120;

    std::uint8_t floor_below_db = 100;  ///< Level 0 is this far under full scale.
    std::uint8_t step_tenths_db = 50;

    bool operator==(const LevelScale&) const = default;
};

/// A ceiling is always rounded upwards, within the range of its codes, so that the sound stays under it.
struct CeilingCodes {
    static constexpr float step_db = 2;
    static constexpr int max_height = 63;
    static constexpr int max_lean = 30;
    static constexpr float drop_db = 6;
    static constexpr int max_drop = 10;

    std::uint8_t height = 0;                            ///< In steps above `Ceiling::lowest_db`.
    std::array<std::uint8_t, Ceiling::slices> drops{};  ///< In units of `drop_db`.
    std::int8_t lean = 0;                               ///< In steps.

    bool operator==(const CeilingCodes&) const = default;
};

struct HitCodes {
    static constexpr int step_samples = 48;
    static constexpr int steps = frame_samples / step_samples;
    static constexpr float gain_step_db = 3;
    static constexpr int max_gain_steps = 20;

    std::uint8_t step = 0;  ///< Where in the frame it starts.
    std::uint8_t entry = 0;
    std::int8_t gain_steps = 0;

    bool operator==(const HitCodes&) const = default;
};

struct FrameCodes {
    std::int32_t lag = 0;
    Recipe short_gap = Recipe::passage;
    Recipe long_gap = Recipe::passage;
    std::array<std::uint8_t, level_bands> levels{};  ///< On a `LevelScale`.
    CeilingCodes ceiling;
    std::optional<HitCodes> hit;

    bool operator==(const FrameCodes&) const = default;
};

/// It has a fixed size, so that reading a section does not allocate.
struct SectionCodes {
    std::uint32_t index = 0;
    int frame_count = 0;
    LevelScale scale;
    std::optional<CompactTexture> texture;
    std::array<FrameCodes, section_frames> frames{};

    bool operator==(const SectionCodes&) const = default;
};

/// A few frames that are coded by themselves, to travel in a datagram. Their scale is one of fewer than a section's.
struct UnitCodes {
    static constexpr int max_frames = 8;
    static constexpr int floor_step_db = 10;
    static constexpr int step_tenths_db = 5;

    int frame_count = 1;
    LevelScale scale;
    std::array<FrameCodes, max_frames> frames{};

    bool operator==(const UnitCodes&) const = default;
};

/// A scale with this step, and a floor so far under the loudest band of the frames that nothing below it is heard.
LevelScale scale_for(std::span<const FrameDescription> frames, int step_tenths_db);

FrameCodes quantise(const FrameDescription& frame, LevelScale scale);
FrameDescription dequantise(const FrameCodes& codes, LevelScale scale);

/// The section has at most `section_frames` frames.
SectionCodes quantise(const Section& section, LevelScale scale);

/// Does not allocate if `section.frames` has the capacity.
void dequantise(const SectionCodes& codes, Section& section);

/// Takes 1 to `UnitCodes::max_frames` frames, and the nearest scale to `scale_for` that a unit can have.
UnitCodes quantise_unit(std::span<const FrameDescription> frames, int step_tenths_db);

inline constexpr std::size_t packed_beat_bytes = 10;

/// Appends `packed_beat_bytes` bytes. Each parameter takes the nearest value that its field can hold.
void pack(const BeatParameters& beat, ByteWriter& out);

/// Reads `packed_beat_bytes` bytes. Any bytes give a stable filter, and parameters inside their ranges.
BeatParameters unpack_beat(ByteReader& in);

/// What a client will have of `beat`. Packing the result does not change it further.
BeatParameters quantised(const BeatParameters& beat);

inline constexpr std::size_t packed_texture_bytes = 64;

/// Appends `packed_texture_bytes` bytes, and loses nothing.
void pack(const CompactTexture& texture, ByteWriter& out);

/// Reads `packed_texture_bytes` bytes, whatever they are.
CompactTexture unpack_texture(ByteReader& in);

}  // namespace ghostnote
