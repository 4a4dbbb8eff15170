#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "common/conceal/description_store.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"
#include "common/conceal/method.hpp"
#include "common/model/beat.hpp"
#include "common/model/texture/compact.hpp"

// Where replacement sound comes from. A donor covers the gap, and the splice's reach on both sides of it.
// Nothing here allocates, except in a constructor.
namespace ghostnote {

/// The sound that donors are cut from.
struct DonorInput {
    const Gap& gap;
    const History& history;
    const GapAudio& prediction;  ///< Stands in for the gap itself, which a donor from just before it runs into.
};

/// The description of the gap's frame, or else the latest from earlier in the gap or just before it. Null if none.
const FrameDescription* last_described(const Gap& gap, const DescriptionStore& descriptions);

/// Decides which passages of the history may fill a gap. It touches no samples.
///
/// The header has one pointer for each frame. But music that repeats at some lag in one frame tends to do so in the
/// frames around it, so their pointers give more donors for no more bits.
class Pointers {
public:
    struct Pointer {
        int lag = 0;
        float weight = 0;
    };

    Pointers() = default;
    /// Takes at most `most`, which is from 1 to `max_pointers`.
    Pointers(const Gap& gap, const DescriptionStore& descriptions, const History& history,
             std::size_t most = max_pointers);

    /// The best first. Empty if the header is not here, or the history holds none of its passages.
    [[nodiscard]] std::span<const Pointer> all() const { return std::span(pointers_).first(count_); }

    /// Whether the first is the frame's own pointer, and all of its passage was received.
    [[nodiscard]] bool own_is_intact() const { return own_is_intact_; }

private:
    void consider(int lag, const Gap& gap, const History& history);

    std::array<Pointer, max_pointers> pointers_{};
    std::size_t most_ = 0;
    std::size_t count_ = 0;
    bool own_is_intact_ = false;
};

/// A passage: the sound `lag` samples earlier.
void cut_passage(const DonorInput& input, int lag, GapAudio& out);

/// Repetition: the lag of the frame before. Deeper in a gap it picks at random among the last good frames, because one
/// frame over and over is a buzz.
int repetition_lag(const Gap& gap);

// A held note is carried through a long gap by looping its last few periods. Its pointers are short, so they soon lead
// into the gap itself, and frames repeated at random would each land at another phase.

/// The length of the loop, if the sound before the gap's first lost frame repeats closely.
std::optional<int> find_sustain(const Gap& gap, const History& history, GapAudio& scratch);

/// The donor: the `loop` samples before that frame, over and over.
void cut_sustain(const Gap& gap, const History& history, int loop, GapAudio& out);

/// The beat codebook: resynthesised entries, each at its hit's time and gain, over the sound from before the hit.
class BeatDonor {
public:
    BeatDonor();

    /// Whether a hit sounds in the gap's first frame, and its entry is known.
    static bool has_sound(const Gap& gap, const DescriptionStore& descriptions);

    void render(const DonorInput& input, const DescriptionStore& descriptions, GapAudio& out);

private:
    struct SynthesisedEntry {
        std::optional<BeatParameters> parameters;
        std::array<float, beat_samples> samples{};
    };

    std::span<const float> sound_of(const DescriptionStore& descriptions, std::size_t entry);

    std::vector<SynthesisedEntry> sounds_;  ///< The entries last synthesised.
};

/// The texture model, which needs no history. The model is mono, so in stereo it is given the balance and the
/// width of the music around the gap.
class ModelDonor {
public:
    static bool has_sound(const Gap& gap, const DescriptionStore& descriptions);

    void render(const DonorInput& input, const DescriptionStore& descriptions, GapAudio& out);

private:
    CompactTextureSynthesiser synthesiser_;
};

}  // namespace ghostnote
