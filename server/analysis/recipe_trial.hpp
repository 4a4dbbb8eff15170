#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "common/conceal/concealer.hpp"
#include "common/conceal/description_store.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"
#include "common/measure/damage.hpp"

namespace ghostnote {

/// Scores fills of one frame against its real sound, by both distances of `Damage` over the blocks that the frame is
/// in.
class FillScorer {
public:
    /// The stretch of an excerpt that it reads.
    static constexpr int start = -2 * frame_samples;
    static constexpr int length = 5 * frame_samples;

    explicit FillScorer(int channels);

    /// Takes the sound that the next fills are compared with. `loudness` is the mean square of the music as a whole.
    void set_real(const GapAudio& real, float loudness);

    /// The two distances as one figure, in dB^2.
    float damage_of(const GapAudio& fill);

private:
    struct Block {
        std::size_t model;
        int channel;
        int start;
        MaskingModel::MaskedSpectrum real;
    };

    [[nodiscard]] std::span<const float> cut(const GapAudio& sound, const Block& block) const;

    float loudness_ = 0;
    std::array<MaskingModel, 2> models_{MaskingModel::brief(), MaskingModel::sustained()};
    std::vector<Block> blocks_;
};

/// What the trials of one frame found.
struct RecipeChoice {
    Recipe short_gap = Recipe::passage;
    Recipe long_gap = Recipe::passage;
    float damage = 0;  ///< What the best recipe leaves of a short gap, in dB^2.
};

/// Loses a frame on purpose, lets the client's own concealer fill it by each recipe that has a chance, and compares
/// the results with the real sound.
class RecipeTrial {
public:
    explicit RecipeTrial(int channels);

    /// The history holds the frame, and `frames_after` more. The store describes it. `loudness` is as `FillScorer`
    /// takes it.
    RecipeChoice run(FrameIndex frame, int frames_after, const History& history, const DescriptionStore& descriptions,
                     float loudness);

private:
    [[nodiscard]] bool is_promising(Recipe recipe, float usual_damage, const Gap& gap, const History& history,
                                    const DescriptionStore& descriptions);
    bool serves_long_gap(Recipe recipe, FrameIndex frame, const History& history, const DescriptionStore& descriptions,
                         float loudness);
    void isolate_frame(GapAudio& sound) const;

    Concealer concealer_;
    FillScorer scorer_;
    std::vector<float> edge_fade_;
    GapAudio real_;
    GapAudio fill_;
};

}  // namespace ghostnote
