#include "common/conceal/ceiling.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/decibels.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

float peak_db(float peak) {
    return std::max(power_to_db(peak * peak + 1e-20F), Ceiling::lowest_db);
}

}  // namespace

float Ceiling::amplitude(int slice) const {
    return db_to_amplitude(lowest_db + step_db * static_cast<float>(height) -
                           drop_db * static_cast<float>(drops[slice]));
}

Ceiling level_ceiling(float peak) {
    const float steps = std::ceil((peak_db(peak) - Ceiling::lowest_db) / Ceiling::step_db);
    return {.height = static_cast<std::uint8_t>(std::min<float>(steps, Ceiling::max_height))};
}

Ceiling measure_ceiling(const Excerpt& sound) {
    constexpr int margin = frame_samples / 2;  // half a period at 50 Hz
    constexpr int least_drop = 2;              // smaller ones are masked, and not worth their bits

    Ceiling ceiling = level_ceiling(sound.peak(-margin, spoiled_samples + 2 * margin));
    const float top_db = peak_db(ceiling.amplitude(0));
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
    return ceiling;
}

void hold_under(const Ceiling& ceiling, Excerpt& sound) {
    // A gain at each border between slices, low enough for the slices on both sides.
    std::array<float, Ceiling::slices + 1> gains;
    gains.fill(1);
    for (int slice = 0; slice < Ceiling::slices; ++slice) {
        const float peak = sound.peak(slice * Ceiling::slice_samples, Ceiling::slice_samples);
        if (const float allowed = ceiling.amplitude(slice); peak > allowed) {
            gains[slice] = std::min(gains[slice], allowed / peak);
            gains[slice + 1] = allowed / peak;
        }
    }
    for (int channel = 0; channel < sound.channels(); ++channel) {
        for (int slice = 0; slice < Ceiling::slices; ++slice) {
            const std::span<float> samples = sound.at(channel, slice * Ceiling::slice_samples, Ceiling::slice_samples);
            for (int i = 0; i < Ceiling::slice_samples; ++i) {
                const float along = static_cast<float>(i) / Ceiling::slice_samples;
                samples[i] *= gains[slice] + (gains[slice + 1] - gains[slice]) * smooth_step(along);
            }
        }
    }
}

}  // namespace ghostnote
