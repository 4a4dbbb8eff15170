#include "server/analysis/recipe_trial.hpp"

#include <algorithm>

#include "common/dsp/correlation.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

// The scorer's first masking model has brief blocks, and its second has sustained ones.
constexpr std::size_t sustained_model = 1;
constexpr std::array<int, 2> blocks_for_model{4, 2};

/// Any recipe but `passage` costs a few bits to name, so it must leave less than this share of the damage.
constexpr float worthwhile_share = 0.95F;

/// Where `passage` leaves less than this, in dB^2, another donor seldom wins and has little to win.
constexpr float slight_damage = 8;

constexpr float exact_correlation = 0.95F;

}  // namespace

FillScorer::FillScorer(int channels) {
    for (std::size_t model = 0; model < models_.size(); ++model) {
        const int hop = static_cast<int>(models_[model].block_size()) / 2;
        const int first_start = (spoiled_samples - (blocks_for_model[model] + 1) * hop) / 2;
        for (int channel = 0; channel < channels; ++channel) {
            for (int block = 0; block < blocks_for_model[model]; ++block) {
                blocks_.push_back({model, channel, first_start + block * hop, {}});
            }
        }
    }
}

std::span<const float> FillScorer::cut(const GapAudio& sound, const Block& block) const {
    return sound.at(block.channel, block.start, static_cast<int>(models_[block.model].block_size()));
}

void FillScorer::set_real(const GapAudio& real, float loudness) {
    loudness_ = loudness;
    for (Block& block : blocks_) {
        models_[block.model].analyse(cut(real, block), block.real);
    }
}

float FillScorer::damage_of(const GapAudio& fill) {
    double sum = 0;
    for (const Block& block : blocks_) {
        MaskingModel& model = models_[block.model];
        const Damage damage = model.compare(block.real, cut(fill, block), loudness_);
        const double hop_in_frames = static_cast<double>(model.block_size()) / 2 / frame_samples;
        sum += hop_in_frames *
               (damage.envelope / 2 + (block.model == sustained_model ? detail_weight * damage.detail : 0));
    }
    return static_cast<float>(sum / fill.channels());
}

RecipeTrial::RecipeTrial(int channels)
    : concealer_(channels), scorer_(channels), edge_fade_(fade_in(overlap_samples)), real_(channels), fill_(channels) {}

RecipeChoice RecipeTrial::run(FrameIndex frame, int frames_after, const History& history,
                              const DescriptionStore& descriptions, float loudness) {
    const Gap gap{.frame = frame, .frames_after = frames_after};
    history.read(gap.start(), FillScorer::start, FillScorer::length, real_);
    scorer_.set_real(real_, loudness);
    concealer_.open(gap, history, descriptions);
    concealer_.fill(Recipe::passage, fill_);
    const float usual_damage = scorer_.damage_of(fill_);

    RecipeChoice choice{.damage = usual_damage};
    for (int number = 1; number < recipe_count; ++number) {
        const auto recipe = static_cast<Recipe>(number);
        if (!concealer_.can_follow(recipe) || !is_promising(recipe, usual_damage, gap, history, descriptions)) {
            continue;
        }
        concealer_.fill(recipe, fill_);
        const float damage = scorer_.damage_of(fill_);
        if (damage < std::min(choice.damage, worthwhile_share * usual_damage)) {
            choice = {.short_gap = recipe, .damage = damage};
        }
    }

    // Only a donor that won the short trial gets a long one. `faint` relies on prediction, which a long gap lacks.
    const bool has_chance = choice.short_gap != Recipe::passage && choice.short_gap != Recipe::faint;
    if (has_chance && serves_long_gap(choice.short_gap, frame, history, descriptions, loudness)) {
        choice.long_gap = choice.short_gap;
    }
    return choice;
}

bool RecipeTrial::is_promising(Recipe recipe, float usual_damage, const Gap& gap, const History& history,
                               const DescriptionStore& descriptions) {
    if (recipe == Recipe::exact) {
        history.read(gap.start() - descriptions.frame(gap.frame)->lag, 0, spoiled_samples, fill_);
        return correlation(real_.at(0, 0, spoiled_samples), fill_.at(0, 0, spoiled_samples)) > exact_correlation;
    }
    if (recipe == Recipe::model) {
        // Noise does not beat real passages, so it has a chance only while the track has few to offer.
        return Pointers(gap, descriptions, history).all().size() < max_pointers && usual_damage > slight_damage;
    }
    // `faint` needs no new donor, so it is cheap to try.
    return recipe == Recipe::faint || usual_damage > slight_damage;
}

// Deep in a gap, the sound beside a frame is itself a guess. So the frame is filled without its neighbours,
// and is scored alone.
bool RecipeTrial::serves_long_gap(Recipe recipe, FrameIndex frame, const History& history,
                                  const DescriptionStore& descriptions, float loudness) {
    isolate_frame(real_);
    scorer_.set_real(real_, loudness);
    concealer_.open({.frame = frame, .frames_so_far = Gap::max_closed_frames}, history, descriptions,
                    Concealer::Context::ignored);
    const auto damage_by = [this](Recipe tried) {
        concealer_.fill(tried, fill_);
        isolate_frame(fill_);
        return scorer_.damage_of(fill_);
    };
    const float usual_damage = damage_by(Recipe::passage);
    return damage_by(recipe) < worthwhile_share * usual_damage;
}

void RecipeTrial::isolate_frame(GapAudio& sound) const {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        std::ranges::fill(sound.at(channel, GapAudio::first, -GapAudio::first), 0.0F);
        fade_edges(sound.at(channel, 0, spoiled_samples), edge_fade_);
        std::ranges::fill(sound.at(channel, spoiled_samples, GapAudio::end - spoiled_samples), 0.0F);
    }
}

}  // namespace ghostnote
