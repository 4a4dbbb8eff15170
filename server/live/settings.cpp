#include "server/live/settings.hpp"

#include <algorithm>

#include "common/loss/markov.hpp"
#include "proto/header/header.hpp"
#include "proto/redundancy/repair.hpp"

namespace ghostnote {
namespace {

bool expects_heavy_loss(const BroadcastSettings& settings) {
    constexpr double heavy = 0.15;
    const std::optional<LossModel>& loss = settings.sending.expected_loss;
    return loss ? loss_rate(markov_chain_of(*loss)) >= heavy : settings.one_way;
}

/// There is time for long units, which cost the least, to go well ahead of their frames.
void plan_ahead(const BroadcastSettings& settings, DescriptionPlan& plan) {
    constexpr int unit = UnitCodes::max_frames;
    constexpr int hasty_delay = 4;  // A longer lead is worth more than surer hits, until it passes most bursts.
    const int look_ahead = settings.look_ahead_frames();
    const bool heavy = expects_heavy_loss(settings);
    plan.analyser.batch_frames = unit;
    plan.analyser.delay_frames = look_ahead >= 40 ? AnalyserSettings::ample_delay : hasty_delay;
    plan.bitrate = (heavy ? 6000 : 4300) + (settings.one_way ? 400 : 0);
    plan.parity_interval = heavy ? unit : 2 * unit;
    plan.parity_members = redundancy::reach_frames;

    // Parities go half way between units, so that one burst seldom takes both.
    const int lead = std::min(look_ahead - plan.analyser.delay_frames - unit, DescriptionPlan::max_lead_frames);
    plan.parity_phase = (unit - lead % unit + unit / 2) % unit;
}

/// A unit goes at about the time of its own frames, and so is often lost with them. Its parity, which has no other
/// member, goes as late as can be.
void plan_behind(const BroadcastSettings& settings, DescriptionPlan& plan) {
    constexpr int unit = redundancy::reach_frames / 2;
    plan.analyser.batch_frames = unit;
    plan.analyser.delay_frames = AnalyserSettings::least_delay;
    plan.bitrate = 6000 + (settings.one_way ? 400 : 0);
    plan.parity_interval = unit;
}

}  // namespace

DescriptionPlan plan_descriptions(const BroadcastSettings& settings) {
    constexpr int least_look_ahead_for_lead = 18;
    constexpr int most_share = 5;  // a fifth
    const AnalysisSettings& sending = settings.sending;
    DescriptionPlan plan{.analyser = {.channels = settings.channels, .codebook_entries = sending.codebook_entries},
                         .one_way = settings.one_way};
    settings.look_ahead_frames() >= least_look_ahead_for_lead ? plan_ahead(settings, plan)
                                                              : plan_behind(settings, plan);
    plan.bitrate = settings.has_padding() ? std::min(plan.bitrate, sending.bitrate / most_share) : 0;
    plan.slack_frames = settings.look_ahead_frames() - plan.analyser.delay_frames;
    if (settings.has_sections()) {
        // Each section brings the codebook with it.
        const std::size_t bits = 8 * codebook_part_bytes(sending.codebook_entries);
        plan.bitrate =
            std::max(plan.bitrate, header_bitrate + static_cast<int>(bits * frames_per_second / section_frames));
        plan.slack_frames -= section_frames;
    } else {
        plan.slack_frames += redundancy::reach_frames;
    }
    return plan;
}

}  // namespace ghostnote
