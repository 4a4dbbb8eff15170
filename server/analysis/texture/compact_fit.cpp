#include "server/analysis/texture/compact_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/model/texture/framing.hpp"
#include "server/analysis/texture/analysis.hpp"
#include "server/analysis/texture/classes.hpp"

namespace ghostnote {
namespace {

/// The share of the whole spectrum that joins the din's colour, so that there is one even if the din is silent.
constexpr float colour_floor = 1e-3F;

constexpr AnalysisEffort effort{.longest_event = compact_event_frames, .gain_order = 8, .din_frames = 128};

/// The events of one class, added up.
struct ClassSums {
    std::vector<float> bands;      ///< Whitened, as a mean over the whole section.
    std::vector<float> levels_db;  ///< Of each event's energy.
    double energy = 0;
    double peak_energy = 0;  ///< Of the strongest frame of each event.
    std::size_t typical_frame = 0;
};

ClassSums add_up(const TextureAnalysis& analysis, std::span<const FrameRun> events) {
    ClassSums sums{.bands = std::vector<float>(analysis.bands().count())};
    std::vector<float> weights(sums.bands.size());
    analysis.bands().gather(analysis.tilt(), weights);
    // The louder events are the ones that are heard, so the typical one is at the upper quartile.
    const FrameRun* typical = &events[events.size() * 3 / 4];
    for (const FrameRun& event : events) {
        std::vector<float> powers;
        for (std::size_t frame = event.first; frame < event.first + event.count; ++frame) {
            const std::vector<float> bands = analysis.excess_bands(frame);
            add_scaled(sums.bands, bands, 1 / static_cast<float>(analysis.frames()));
            powers.push_back(dot(bands, weights));
        }
        const float total = std::reduce(powers.begin(), powers.end());
        const auto strongest = std::ranges::max_element(powers);
        sums.levels_db.push_back(power_to_db(total + level_power(1)));
        sums.energy += total;
        sums.peak_energy += *strongest;
        if (&event == typical) {
            sums.typical_frame = event.first + (strongest - powers.begin());
        }
    }
    return sums;
}

/// Half the width of the even distribution that has the same variance.
double half_width(std::span<const float> values) {
    const auto count = static_cast<double>(values.size());
    const double mean = std::reduce(values.begin(), values.end(), 0.0) / count;
    return std::sqrt(3 * std::max(0.0, energy(values) / count - mean * mean));
}

/// `base` is the spectrum that the class's colour is on top of. Returns the class's power in `power`.
CompactTexture::EventClass fit_class(TextureAnalysis& analysis, std::span<const FrameRun> events,
                                     std::span<const float> base, float& power) {
    const ClassSums sums = add_up(analysis, events);
    std::vector<float> spectrum(base.size());
    analysis.bands().spread(sums.bands, spectrum);
    multiply(spectrum, spectrum, analysis.tilt());
    power = mean_power(spectrum);
    CompactTexture::EventClass kind{
        .rate = compact_rate_code(static_cast<double>(events.size()) / static_cast<double>(analysis.frames())),
        .spread = nearest_code(half_width(sums.levels_db) / compact_spread_step_db),
        .decay = nearest_code((1 - sums.peak_energy / sums.energy) / compact_decay_step)};
    std::ranges::transform(spectrum, base, spectrum.begin(), std::divides{});
    encode_reflections(analysis.colour(spectrum), kind.colour);
    encode_reflections(analysis.envelope(sums.typical_frame), kind.envelope);
    return kind;
}

double variance(std::span<const float> mono) {
    const auto count = static_cast<double>(mono.size());
    const double mean = std::reduce(mono.begin(), mono.end(), 0.0) / count;
    const auto square = [mean](double sample) { return (sample - mean) * (sample - mean); };
    return std::transform_reduce(mono.begin(), mono.end(), 0.0, std::plus{}, square) / count;
}

}  // namespace

CompactTexture fit_compact_texture(std::span<const float> mono) {
    CompactTexture texture;
    if (is_silent(mono)) {
        return texture;
    }
    TextureAnalysis analysis(mono, Framing(sample_rate), effort);
    std::vector<float> base(analysis.tilt().size());
    multiply(base, analysis.din(), analysis.tilt());
    const float din_power = mean_power(base);
    add_scaled(base, analysis.tilt(), colour_floor);
    encode_reflections(analysis.colour(base), texture.din_colour);
    AllPoleAxis::over_frequency(analysis.framing()).draw(texture.din_colour, base);

    const auto classes = classify_events(analysis, texture.classes.size(), texture.classes.size());
    const std::size_t count = std::min(classes.size(), texture.classes.size());
    std::vector<float> powers(count);
    for (std::size_t index = 0; index < count; ++index) {
        texture.classes[index] = fit_class(analysis, classes[index], base, powers[index]);
    }
    // The frames give the balance, and the samples the level.
    const double scale = variance(mono) / std::reduce(powers.begin(), powers.end(), din_power);
    texture.din_level = level_code(std::isfinite(scale) ? din_power * scale : variance(mono));
    for (std::size_t index = 0; index < count; ++index) {
        texture.classes[index].level = level_code(powers[index] * scale);
    }
    return texture;
}

}  // namespace ghostnote
