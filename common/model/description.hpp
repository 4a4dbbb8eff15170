#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/base/audio.hpp"
#include "common/codec/opus.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/model/beat.hpp"
#include "common/model/texture/compact.hpp"

// What the server tells a client about the sound, so that the client can rebuild a frame that is lost. These are plain
// values in samples and decibels. How they are rounded and sent is the business of proto/header.
namespace ghostnote {

/// What one lost packet spoils: its own frame, and the overlap with the next.
inline constexpr int spoiled_samples = frame_samples + overlap_samples;

/// The shortest pointer. Its donor ends before the gap begins.
inline constexpr int min_lag = spoiled_samples + overlap_samples;

/// The furthest back that a pointer reaches. The history that this needs is most of a client's 16 MB.
inline constexpr int max_lag = 45 * sample_rate;

inline constexpr std::size_t level_bands = 24;
inline constexpr BandLayout level_layout{
    .count = level_bands, .lowest_hz = 80, .highest_hz = 14000, .open_ended = true};

/// A value for each band of `level_layout`.
using BandValues = std::array<float, level_bands>;

/// A frame's spectrum, and how exactly it is known.
struct Levels {
    BandValues db{};
    float step_db = 0;      ///< A true level is within about half of this. It is 0 for levels as they were measured.
    float floor_db = -200;  ///< A level this low says only that the band is no louder.

    /// How many dB a power is over a band's level, or under it if negative.
    [[nodiscard]] float excess_db(std::size_t band, float power) const {
        const float excess = power_to_db(power) - db[band];
        return db[band] <= floor_db ? std::max(excess, 0.0F) : excess;
    }

    bool operator==(const Levels&) const = default;
};

/// The height that a frame's waveform stays under, slice by slice. Band levels cannot say when in a frame the sound
/// is; this is what keeps a note that starts or stops in a gap from being smeared across it.
struct Ceiling {
    static constexpr int slice_samples = overlap_samples;
    static constexpr int slices = spoiled_samples / slice_samples;
    static constexpr float lowest_db = -100;

    float height_db = lowest_db;           ///< Relative to full scale.
    std::array<float, slices> drops_db{};  ///< How far under the height each slice stays.
    float lean_db = 0;                     ///< How much lower the left channel stays, or if negative the right.

    [[nodiscard]] float amplitude(int channel, int slice) const {
        return db_to_amplitude(height_db - std::max(channel == 0 ? lean_db : -lean_db, 0.0F) - drops_db[slice]);
    }

    bool operator==(const Ceiling&) const = default;
};

/// A `Hit`, placed within the frame that it starts in.
struct FrameHit {
    int offset = 0;  ///< In samples from the start of the frame.
    std::uint8_t entry = 0;
    float gain = 1;  ///< A factor on the entry's amplitude.

    static FrameHit from(const Hit& hit) { return {static_cast<int>(hit.start % frame_samples), hit.entry, hit.gain}; }
    [[nodiscard]] Hit in_frame(FrameIndex frame) const { return {frame * frame_samples + offset, entry, gain}; }

    bool operator==(const FrameHit&) const = default;
};

/// Which donors fill a frame, and how far they are trusted. A donor is a source of sound to put in a gap.
enum class Recipe : std::uint8_t {
    passage,  ///< The frame's own pointer, backed by those of its neighbours.
    faint,    ///< The same, turned well down: prediction alone is nearly right.
    repeat,   ///< The frame before, backed by the pointers.
    beat,     ///< The codebook, backed by the pointers.
    exact,    ///< The frame's own pointer alone, as it is: the music repeats itself.
    model,    ///< The texture model, backed by the pointers.
};
inline constexpr int recipe_count = 6;

/// All that is said of one frame. It can be understood without any other frame's description.
struct FrameDescription {
    /// The pointer: how many samples back a similar passage lies, from `min_lag` to `max_lag`. 0 if there is none.
    std::int32_t lag = 0;
    Recipe short_gap = Recipe::passage;
    Recipe long_gap = Recipe::passage;
    Levels levels;
    Ceiling ceiling;
    std::optional<FrameHit> hit;

    bool operator==(const FrameDescription&) const = default;
};

inline constexpr int section_frames = 500;  ///< 10 s

/// The descriptions of consecutive frames, and the texture model that they share.
struct Section {
    std::uint32_t index = 0;
    std::optional<CompactTexture> texture;  ///< None if the section is too short to afford its bytes.
    std::vector<FrameDescription> frames;   ///< There are `section_frames`, except in a track's last section.

    [[nodiscard]] FrameIndex first_frame() const { return FrameIndex{index} * section_frames; }

    /// Appends the section's hits, in stream time.
    void append_hits(std::vector<Hit>& hits) const {
        for (FrameIndex frame = 0; frame < std::ssize(frames); ++frame) {
            if (const std::optional<FrameHit>& hit = frames[frame].hit) {
                hits.push_back(hit->in_frame(first_frame() + frame));
            }
        }
    }

    bool operator==(const Section&) const = default;
};

}  // namespace ghostnote
