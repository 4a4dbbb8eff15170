#include "server/analysis/trial.hpp"

#include <algorithm>

#include "common/dsp/correlation.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

/// Any recipe but `texture` costs a few bits to name, so it must leave less than this share of the damage.
constexpr float worthwhile_share = 0.95F;

/// Where `texture` leaves less than this, in dB^2, another donor seldom wins and has little to win.
constexpr float slight_damage = 8;

constexpr float exact_correlation = 0.95F;

}  // namespace

Trial::Trial(int channels, float loudness)
    : concealer_(channels),
      judge_(channels, loudness),
      edge_fade_(fade_in(overlap_samples)),
      real_(channels),
      fill_(channels) {}

Verdict Trial::run(FrameIndex frame, int frames_after, const History& history, const DescriptionStore& descriptions) {
    const Gap gap{.frame = frame, .frames_after = frames_after};
    history.read(gap.start(), FillScorer::start, FillScorer::length, real_);
    judge_.listen(real_);
    concealer_.open(gap, history, descriptions);
    concealer_.fill(Recipe::passage, fill_);
    const float usual_damage = judge_.damage_of(fill_);

    Verdict verdict{.damage = usual_damage};
    for (int number = 1; number < recipe_count; ++number) {
        const auto recipe = static_cast<Recipe>(number);
        if (!concealer_.can_follow(recipe) || !is_promising(recipe, usual_damage, gap, history, descriptions)) {
            continue;
        }
        concealer_.fill(recipe, fill_);
        const float damage = judge_.damage_of(fill_);
        if (damage < std::min(verdict.damage, worthwhile_share * usual_damage)) {
            verdict = {.short_gap = recipe, .damage = damage};
        }
    }

    // Only a donor that won the short trial gets a long one. `faint` leans on prediction, which a long gap lacks.
    const bool has_chance = verdict.short_gap != Recipe::passage && verdict.short_gap != Recipe::faint;
    if (has_chance && serves_long_gap(verdict.short_gap, frame, history, descriptions)) {
        verdict.long_gap = verdict.short_gap;
    }
    return verdict;
}

bool Trial::is_promising(Recipe recipe, float usual_damage, const Gap& gap, const History& history,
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

// Deep in a gap, the sound beside a frame is itself a guess. So the frame is filled with none, and judged alone.
bool Trial::serves_long_gap(Recipe recipe, FrameIndex frame, const History& history,
                            const DescriptionStore& descriptions) {
    isolate_frame(real_);
    judge_.listen(real_);
    concealer_.open({.frame = frame, .frames_so_far = Gap::max_closed_frames}, history, descriptions,
                    Concealer::Context::ignored);
    const auto damage_by = [this](Recipe tried) {
        concealer_.fill(tried, fill_);
        isolate_frame(fill_);
        return judge_.damage_of(fill_);
    };
    const float usual_damage = damage_by(Recipe::passage);
    return damage_by(recipe) < worthwhile_share * usual_damage;
}

void Trial::isolate_frame(GapAudio& sound) const {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        std::ranges::fill(sound.at(channel, GapAudio::first, -GapAudio::first), 0.0F);
        fade_edges(sound.at(channel, 0, spoiled_samples), edge_fade_);
        std::ranges::fill(sound.at(channel, spoiled_samples, GapAudio::end - spoiled_samples), 0.0F);
    }
}

}  // namespace ghostnote
