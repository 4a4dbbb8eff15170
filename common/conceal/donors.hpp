#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "common/conceal/description_store.hpp"
#include "common/conceal/excerpt.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"
#include "common/model/beat.hpp"
#include "common/model/texture/compact.hpp"

// Where replacement sound comes from. A donor covers the gap, and the splice's reach on both sides of it.
namespace ghostnote {

/// The sound that donors are cut from.
struct Past {
    const Gap& gap;
    const History& history;
    const Excerpt& prediction;  ///< Stands in for the gap itself, which a donor from just before it runs into.
};

/// Texture restoration: the sound `lag` samples earlier.
void cut_passage(const Past& past, int lag, Excerpt& out);

/// Repetition: the lag of the frame before. Deeper in a gap it picks at random among the last good frames, because one
/// frame over and over is a buzz.
int repetition_lag(const Gap& gap);

/// The beat codebook: resynthesised entries, each at its hit's time and gain, over the sound from before the hit.
/// Allocates only when constructed.
class BeatDonor {
public:
    BeatDonor();

    /// Whether a hit sounds in the gap's first frame, and its entry is known.
    static bool has_sound(const Gap& gap, const DescriptionStore& descriptions);

    void render(const Past& past, const DescriptionStore& descriptions, Excerpt& out);

private:
    struct Sound {
        std::optional<BeatParameters> parameters;
        std::array<float, beat_samples> samples{};
    };

    std::span<const float> sound_of(const DescriptionStore& descriptions, std::size_t entry);

    std::vector<Sound> sounds_;  ///< The entries last synthesised.
};

/// The section's texture model, which needs no history. The model is mono, so in stereo it is given the balance and the
/// width of the music around the gap. Allocates only when constructed.
class ModelDonor {
public:
    static bool has_sound(const Gap& gap, const DescriptionStore& descriptions);

    void render(const Past& past, const DescriptionStore& descriptions, Excerpt& out);

private:
    CompactTextureSynthesiser synthesiser_;
};

}  // namespace ghostnote
