#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/model/beat.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

/// What the concealer has been told so far: the codebook, the texture models, and the latest frames, whether they came
/// in sections or a few at a time. Allocates only when constructed, and in `want_pcm_entries`.
class DescriptionStore {
public:
    /// How many sections past the one that is playing it can take without dropping one that is still of use.
    static constexpr int sections_ahead = 2;

    /// The section before the one that is playing is kept too, for its last hits and pointers.
    static constexpr std::size_t capacity_sections = 2 + sections_ahead;

    DescriptionStore();

    /// Each takes the place of what is `capacity_sections` older.
    void add(const Section& section);
    void add(FrameIndex frame, const FrameDescription& description);

    void forget_frames();

    /// Null if the frame is not described here.
    [[nodiscard]] const FrameDescription* frame(FrameIndex frame) const;

    /// Sets the texture model of the frames that are in no section.
    void set_texture(const std::optional<CompactTexture>& texture) { texture_ = texture; }
    [[nodiscard]] const std::optional<CompactTexture>& texture(FrameIndex frame) const;

    /// At most `max_codebook_entries`.
    void set_codebook(std::span<const BeatParameters> codebook);

    /// Entries below it that have not been set are silent.
    void set_entry(std::uint8_t entry, const BeatParameters& beat);

    [[nodiscard]] const Codebook& codebook() const { return codebook_; }

    /// Makes room for the codebook's entries as samples, which only `Method::beat_pcm` uses.
    void want_pcm_entries() { pcm_.reserve(std::size_t{max_codebook_entries} * beat_samples); }
    [[nodiscard]] std::size_t wanted_pcm_entries() const { return pcm_.capacity() > 0 ? codebook_.size() : 0; }

    /// Ignores the entry unless it is wanted, and is the next in order.
    void add(const PcmEntry& entry);

    /// All the entries, one after another. Empty until the last is here.
    [[nodiscard]] std::span<const float> pcm_entries() const;

private:
    struct HeldFrame {
        FrameIndex frame = -1;
        FrameDescription description;
    };

    struct SectionTexture {
        FrameIndex section = -1;
        std::optional<CompactTexture> texture;
    };

    std::vector<HeldFrame> frames_;
    std::array<SectionTexture, capacity_sections> section_textures_;
    std::optional<CompactTexture> texture_;
    Codebook codebook_;
    std::vector<float> pcm_;
};

}  // namespace ghostnote
