#include "common/conceal/ceiling.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/dsp/decibels.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr int margin = frame_samples / 2;  // half a period at 50 Hz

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
float measure_lean_db(const Excerpt& sound, const Ceiling& ceiling) {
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

void hold_channel_under(const Ceiling& ceiling, int channel, Excerpt& sound) {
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

}  // namespace

Ceiling level_ceiling(float peak) {
    const float steps = std::ceil((peak_db(peak) - Ceiling::lowest_db) / height_step_db);
    return {.height_db = std::min(Ceiling::lowest_db + height_step_db * steps, highest_db)};
}

Ceiling measure_ceiling(const Excerpt& sound) {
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

void hold_under(const Ceiling& ceiling, Excerpt& sound) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        hold_channel_under(ceiling, channel, sound);
    }
}

}  // namespace ghostnote
