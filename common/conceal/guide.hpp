#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/conceal/ceiling.hpp"
#include "common/conceal/levels.hpp"
#include "common/model/beat.hpp"
#include "common/model/texture/compact.hpp"

namespace ghostnote {

inline constexpr int section_frames = 500;  ///< 10 s

/// The shortest pointer. Its donor ends before the gap begins.
inline constexpr int min_lag = spoiled_samples + overlap_samples;

/// Which donors fill a frame, and how far they are trusted.
enum class Recipe : std::uint8_t {
    passage,  ///< The frame's own pointer, backed by those of its neighbours.
    faint,    ///< The same, turned well down: prediction alone is nearly right.
    repeat,   ///< The frame before, backed by the pointers.
    beat,     ///< The codebook, backed by the pointers.
    exact,    ///< The frame's own pointer alone, as it is: the music repeats itself.
    model,    ///< The texture model, backed by the pointers.
};
inline constexpr int recipe_count = 6;

/// A hit that starts in a frame, as the header rounds it.
struct FrameHit {
    static constexpr int step_samples = 48;
    static constexpr int steps = frame_samples / step_samples;
    static constexpr float gain_step_db = 3;
    static constexpr int max_gain_steps = 20;

    std::uint8_t step = 0;  ///< Where in the frame it starts.
    std::uint8_t entry = 0;
    std::int8_t gain_steps = 0;

    static FrameHit from(const Hit& hit);
    [[nodiscard]] Hit in_frame(FrameIndex frame) const;

    bool operator==(const FrameHit&) const = default;
};

/// All that the header says of one frame.
struct FrameDescription {
    std::int32_t lag = 0;  ///< The pointer: how many samples back a similar passage lies. 0 if there is none.
    Recipe short_gap = Recipe::passage;
    Recipe long_gap = Recipe::passage;
    std::array<std::uint8_t, level_bands> levels{};  ///< On the section's `LevelScale`.
    Ceiling ceiling;
    std::optional<FrameHit> hit;

    bool operator==(const FrameDescription&) const = default;
};

/// How one section's levels are rounded. The step is what the server varies to meet the header's bit rate.
struct LevelScale {
    static constexpr int max_level = 63;

    std::uint8_t floor_below_db = 100;  ///< Level 0 is this far under full scale.
    std::uint8_t step_tenths_db = 50;

    [[nodiscard]] std::array<std::uint8_t, level_bands> round(const BandValues& db) const;
    [[nodiscard]] Levels levels(const FrameDescription& frame) const;

    bool operator==(const LevelScale&) const = default;
};

struct Section {
    std::uint32_t index = 0;
    int frame_count = 0;  ///< `section_frames`, but for a track's last section.
    LevelScale scale;
    std::optional<CompactTexture> texture;  ///< A section too short to pay for one has none.
    std::array<FrameDescription, section_frames> frames{};

    [[nodiscard]] FrameIndex first_frame() const { return FrameIndex{index} * section_frames; }

    bool operator==(const Section&) const = default;
};

/// What the header has told the client so far: the codebook, and the latest sections. Allocates only when constructed.
class Guide {
public:
    /// How many sections past the one that is playing it can take without dropping one that is still of use.
    static constexpr int sections_ahead = 2;

    Guide();

    /// At most `max_codebook_entries`.
    void set_codebook(std::span<const BeatParameters> codebook);
    void add(const Section& section);

    [[nodiscard]] const Codebook& codebook() const { return codebook_; }

    /// Makes room for the codebook's entries as samples, which only `Method::beat_pcm` uses.
    void want_pcm_entries() { pcm_.reserve(std::size_t{max_codebook_entries} * beat_samples); }
    [[nodiscard]] std::size_t wanted_pcm_entries() const { return pcm_.capacity() > 0 ? codebook_.size() : 0; }

    /// Where to put an entry's samples. Empty unless it is wanted, and is the next in order.
    std::span<float> add_pcm_entry(std::size_t entry);

    /// All the entries, one after another. Empty until the last is here.
    [[nodiscard]] std::span<const float> pcm_entries() const;

    /// Null if the part that describes the frame is not here.
    [[nodiscard]] const Section* section_of(FrameIndex frame) const;
    [[nodiscard]] const FrameDescription* frame(FrameIndex frame) const;

private:
    Codebook codebook_;
    std::vector<float> pcm_;
    std::vector<Section> sections_;
};

}  // namespace ghostnote
