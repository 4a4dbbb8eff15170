#include "common/conceal/levels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

/// A ceiling covers this much on each side of its frame, which is half a period at 50 Hz.
constexpr int margin = frame_samples / 2;

// A ceiling is measured in whole steps, and its drops and lean from the rounded height. The header carries such a
// ceiling without loss, so the margins of two roundings never add up.
constexpr float height_step_db = 2;
constexpr float highest_db = 26;
constexpr float most_lean_db = 60;
constexpr float drop_step_db = 6;
constexpr float most_drop_db = 60;

float round_down(float db, float step_db) {
    return step_db * std::floor(db / step_db);
}

float peak_db(float peak) {
    return std::max(power_to_db(peak * peak + 1e-20F), Ceiling::lowest_db);
}

/// The quieter channel's own ceiling is kept as high as its peaks a frame further off, so that the lean seldom changes.
/// It leans no further than leaves room for the channel under every drop.
float measure_lean_db(const GapAudio& sound, const Ceiling& ceiling) {
    const auto db_under = [&](int channel) {
        const std::span<const float> all = sound.at(channel, -frame_samples, 3 * frame_samples);
        float db = std::clamp(ceiling.height_db - level_ceiling(peak(all)).height_db, 0.0F, most_lean_db);
        for (int slice = 0; slice < Ceiling::slices; ++slice) {
            const float own = peak(sound.at(channel, slice * Ceiling::slice_samples, Ceiling::slice_samples));
            const float room_db = peak_db(ceiling.amplitude(channel, slice)) - peak_db(own);
            db = std::min(db, round_down(std::max(room_db, 0.0F), height_step_db));
        }
        return db;
    };
    return sound.channels() == 1 ? 0 : db_under(0) - db_under(1);
}

void hold_channel_under(const Ceiling& ceiling, int channel, GapAudio& sound) {
    const auto samples_of = [&](int slice) {
        return sound.at(channel, slice * Ceiling::slice_samples, Ceiling::slice_samples);
    };
    // A gain at each border between slices, low enough for the slices on both sides.
    std::array<float, Ceiling::slices + 1> gains;
    gains.fill(1);
    for (int slice = 0; slice < Ceiling::slices; ++slice) {
        const float greatest = peak(samples_of(slice));
        if (const float allowed = ceiling.amplitude(channel, slice); greatest > allowed) {
            gains[slice] = std::min(gains[slice], allowed / greatest);
            gains[slice + 1] = allowed / greatest;
        }
    }
    for (int slice = 0; slice < Ceiling::slices; ++slice) {
        const std::span<float> samples = samples_of(slice);
        // Where the ceiling rises there is an attack, which a slow fade would blunt.
        const bool attack =
            slice > 0 && ceiling.drops_db[slice - 1] > ceiling.drops_db[slice] && gains[slice + 1] > gains[slice];
        const float fade_samples = Ceiling::slice_samples / (attack ? 5.0F : 1.0F);
        for (int i = 0; i < Ceiling::slice_samples; ++i) {
            const float along = smooth_step(std::min(static_cast<float>(i) / fade_samples, 1.0F));
            samples[i] *= gains[slice] + (gains[slice + 1] - gains[slice]) * along;
        }
    }
}

// How far a band may be from its level and be left alone, in steps of the levels. The wide one is more than their
// rounding, which would otherwise put a wobble into sound that was right: an exact donor, or a well predicted tone.
constexpr float narrow_tolerance = 0.2F;
constexpr float wide_tolerance = 0.6F;

/// The gain that takes a band most of the way to its level, from `excess_db` over it.
float correcting_gain(float excess_db, float tolerance_db) {
    // A band that is too quiet is raised less, because some of what it holds is wrong.
    constexpr float rise_share = 0.4F;
    constexpr float most_left_db = 1.5F;
    constexpr float most_rise_db = 6;
    const float beyond_db = std::max(std::abs(excess_db) - tolerance_db, 0.0F);
    const float rise_db = std::min(std::max(beyond_db * rise_share, beyond_db - most_left_db), most_rise_db);
    return db_to_amplitude(excess_db > 0 ? -beyond_db : rise_db);
}

}  // namespace

LevelMeter::LevelMeter() : meter_(level_layout, tukey_window(block, frame_samples / 2), block) {}

BandValues LevelMeter::measure(const GapAudio& sound) {
    constexpr float least_power = 1e-14F;
    BandValues sum;
    sum.fill(least_power);
    for (int channel = 0; channel < sound.channels(); ++channel) {
        BandValues powers;
        meter_.measure(sound.at(channel, start, block), powers);
        std::ranges::transform(sum, powers, sum.begin(), std::plus{});
    }
    return sum;
}

GapMixer::GapMixer() : BandMixer(level_layout, block), edge_fade_(fade_in(overlap_samples)) {}

void GapMixer::analyse_gap(const GapAudio& sound, int channel, Spectrum& spectrum) {
    analyse(sound.at(channel, start, block), spectrum);
}

void GapMixer::finish_into(std::span<float> stretch) {
    const std::span<float> mix = finish().subspan(-start, stretch.size());
    fade_edges(mix, edge_fade_);
    add_scaled(stretch, mix, 1);
}

Ceiling level_ceiling(float peak) {
    const float steps = std::ceil((peak_db(peak) - Ceiling::lowest_db) / height_step_db);
    return {.height_db = std::min(Ceiling::lowest_db + height_step_db * steps, highest_db)};
}

Ceiling measure_ceiling(const GapAudio& sound) {
    constexpr float least_drop_db = 12;  // Smaller ones are masked, and not worth their bits.

    Ceiling ceiling = level_ceiling(sound.peak(-margin, spoiled_samples + 2 * margin));
    const float top_db = peak_db(ceiling.amplitude(0, 0));
    for (int slice = 0; slice < Ceiling::slices; ++slice) {
        const int start = slice * Ceiling::slice_samples;
        const float so_far = sound.peak(-margin, margin + start + Ceiling::slice_samples);
        const float from_here = sound.peak(start, spoiled_samples + margin - start);
        const float drop_db = top_db - peak_db(std::min(so_far, from_here));
        ceiling.drops_db[slice] = round_down(std::clamp(drop_db, 0.0F, most_drop_db), drop_step_db);
    }
    if (std::ranges::max(ceiling.drops_db) < least_drop_db) {
        ceiling.drops_db = {};
    }
    ceiling.lean_db = measure_lean_db(sound, ceiling);
    return ceiling;
}

void hold_under(const Ceiling& ceiling, GapAudio& sound) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        hold_channel_under(ceiling, channel, sound);
    }
}

LevelCorrector::LevelCorrector(int channels)
    : spectrum_(mixer_.make_spectrum()), edge_fade_(fade_in(overlap_samples)), stretch_(channels) {}

void LevelCorrector::open(const FrameTargets& targets, int gap_samples, const BandValues& predicted_powers) {
    targets_ = targets;
    gap_samples_ = gap_samples;
    predicted_powers_ = predicted_powers;
}

void LevelCorrector::correct(GapAudio& fill) {
    // The bands overlap, and each step disturbs the others, so they take turns.
    constexpr int rounds = 2;
    for (int round = 0; targets_.levels && round < rounds; ++round) {
        hold_back_attack(fill);
        hold_under(targets_.ceiling, fill);
        correct_levels(*targets_.levels, narrow_tolerance, fill);
    }
    hold_back_attack(fill);
    hold_under(targets_.ceiling, fill);
}

void LevelCorrector::correct_loosely(GapAudio& fill) {
    if (targets_.levels) {
        correct_levels(*targets_.levels, wide_tolerance, fill);
    }
    hold_under(targets_.ceiling, fill);
}

void LevelCorrector::correct_levels(const Levels& levels, float least_tolerance, GapAudio& fill) {
    const BandValues powers = meter_.measure(fill);
    BandValues gains;
    for (std::size_t band = 0; band < level_bands; ++band) {
        const float predicted_share = std::min(predicted_powers_[band] / powers[band], 1.0F);
        const float tolerance = std::lerp(least_tolerance, wide_tolerance, std::pow(predicted_share, 4.0F));
        gains[band] = correcting_gain(levels.excess_db(band, powers[band]), tolerance * levels.step_db);
    }
    filter(gains, gap_samples_, fill);
}

// Under a loud bass the ceiling does not see a hit come early in the treble. So until the hit, no band may be much
// louder than it was for as long before the gap.
void LevelCorrector::hold_back_attack(GapAudio& fill) {
    constexpr float allowed_power_ratio = 2;
    const int lead = std::min(targets_.attack.value_or(0), gap_samples_);
    if (lead < 2 * std::ssize(edge_fade_)) {
        return;
    }
    const BandValues before = powers_of(fill, -lead, lead);
    const BandValues powers = powers_of(fill, 0, lead);
    BandValues gains;
    for (std::size_t band = 0; band < level_bands; ++band) {
        gains[band] = std::sqrt(std::min(allowed_power_ratio * before[band] / powers[band], 1.0F));
    }
    filter(gains, lead, fill);
}

// Measures a stretch with nothing around it. Only stretches of one length can be compared.
BandValues LevelCorrector::powers_of(const GapAudio& sound, int from, int count) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        std::ranges::fill(stretch_.at(channel, LevelMeter::start, LevelMeter::block), 0.0F);
        const std::span<float> centred = stretch_.at(channel, (spoiled_samples - count) / 2, count);
        std::ranges::copy(sound.at(channel, from, count), centred.begin());
        fade_edges(centred, edge_fade_);
    }
    return meter_.measure(stretch_);
}

void LevelCorrector::filter(const BandValues& gains, int samples, GapAudio& fill) {
    BandValues changes;
    std::ranges::transform(gains, changes.begin(), [](float gain) { return gain - 1; });
    for (int channel = 0; channel < fill.channels(); ++channel) {
        mixer_.analyse_gap(fill, channel, spectrum_);
        mixer_.add(spectrum_, changes);
        mixer_.finish_into(fill.at(channel, 0, samples));
    }
}

}  // namespace ghostnote
