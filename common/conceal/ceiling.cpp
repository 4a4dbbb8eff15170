#include "common/conceal/ceiling.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/decibels.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr int margin = frame_samples / 2;  // half a period at 50 Hz

float peak_db(float peak) {
    return std::max(power_to_db(peak * peak + 1e-20F), Ceiling::lowest_db);
}

/// The quieter channel's own ceiling is kept as high as its peaks a frame further off, so that the lean seldom changes.
/// It leans no further than leaves room for the channel under every drop.
std::int8_t measure_lean(const Excerpt& sound, const Ceiling& ceiling) {
    const auto steps_under = [&](int channel) {
        const std::span<const float> all = sound.at(channel, -frame_samples, 3 * frame_samples);
        int steps = std::clamp(ceiling.height - level_ceiling(peak(all)).height, 0, Ceiling::max_lean);
        for (int slice = 0; slice < Ceiling::slices; ++slice) {
            const float own = peak(sound.at(channel, slice * Ceiling::slice_samples, Ceiling::slice_samples));
            const float room_db = peak_db(ceiling.amplitude(channel, slice)) - peak_db(own);
            steps = std::min(steps, static_cast<int>(std::max(room_db, 0.0F) / Ceiling::step_db));
        }
        return steps;
    };
    return static_cast<std::int8_t>(sound.channels() == 1 ? 0 : steps_under(0) - steps_under(1));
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
            slice > 0 && ceiling.drops[slice - 1] > ceiling.drops[slice] && gains[slice + 1] > gains[slice];
        const float fade_samples = Ceiling::slice_samples / (attack ? 5.0F : 1.0F);
        for (int i = 0; i < Ceiling::slice_samples; ++i) {
            const float along = smooth_step(std::min(static_cast<float>(i) / fade_samples, 1.0F));
            samples[i] *= gains[slice] + (gains[slice + 1] - gains[slice]) * along;
        }
    }
}

}  // namespace

float Ceiling::amplitude(int channel, int slice) const {
    const int steps = height - std::max(channel == 0 ? lean : -lean, 0);
    return db_to_amplitude(lowest_db + step_db * static_cast<float>(steps) -
                           drop_db * static_cast<float>(drops[slice]));
}

Ceiling level_ceiling(float peak) {
    const float steps = std::ceil((peak_db(peak) - Ceiling::lowest_db) / Ceiling::step_db);
    return {.height = static_cast<std::uint8_t>(std::min<float>(steps, Ceiling::max_height))};
}

Ceiling measure_ceiling(const Excerpt& sound) {
    constexpr int least_drop = 2;  // smaller ones are masked, and not worth their bits

    Ceiling ceiling = level_ceiling(sound.peak(-margin, spoiled_samples + 2 * margin));
    const float top_db = peak_db(ceiling.amplitude(0, 0));
    for (int slice = 0; slice < Ceiling::slices; ++slice) {
        const int start = slice * Ceiling::slice_samples;
        const float so_far = sound.peak(-margin, margin + start + Ceiling::slice_samples);
        const float from_here = sound.peak(start, spoiled_samples + margin - start);
        const float drop = (top_db - peak_db(std::min(so_far, from_here))) / Ceiling::drop_db;
        ceiling.drops[slice] = static_cast<std::uint8_t>(std::clamp<float>(drop, 0, Ceiling::max_drop));
    }
    if (std::ranges::max(ceiling.drops) < least_drop) {
        ceiling.drops = {};
    }
    ceiling.lean = measure_lean(sound, ceiling);
    return ceiling;
}

void hold_under(const Ceiling& ceiling, Excerpt& sound) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        hold_channel_under(ceiling, channel, sound);
    }
}

}  // namespace ghostnote
