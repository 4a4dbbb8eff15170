#include "tools/sound/wavelet/fit/quantise.hpp"

#include <algorithm>
#include <cmath>

#include "tools/sound/wavelet/fit/masking.hpp"
#include "tools/sound/wavelet/fit/noise_fit.hpp"
#include "tools/sound/wavelet/fit/rounding.hpp"

namespace ghostnote::wavelet {
namespace {

/// How a subband is quantised.
struct Precision {
    int trim = 0;
    double least_kept = 0.5;  ///< In steps. Anything smaller becomes noise.
};

/// What is too faint to stand out stays noise, until the harmonics are 12 dB more precise than that.
int outlier_trim(int trim) {
    constexpr int faintest = -64;
    constexpr int lag = 64;
    return std::clamp(faintest, trim, trim + lag);
}

constexpr double least_outlier = 1;
constexpr double least_in_transient = 0.62;
constexpr double least_harmonic = 0.55;

/// Transients get 1.5 dB more precision than the harmonics.
constexpr int transient_trim = -8;

/// Noise this far under the note is as good as silence.
constexpr double least_noise_share = 1e-12;

Subband quantise_subband(const Layout& layout, const Grid<int>& step_codes, int index, const Coefficients& values,
                         Precision precision, const NoiseSettings& noise) {
    const Coefficients scales = convert(step_codes, [&](int step) { return 1 / step_size(step, precision.trim); });
    Subband subband{.trim = precision.trim, .kept = {values.rows(), values.columns()}};
    for (int row = 0; row < values.rows(); ++row) {
        const std::span<const double> scale = scales.row(layout.step_segment(index, row));
        for (int channel = 0; channel < values.columns(); ++channel) {
            if (const double steps = values(row, channel) * scale[layout.zones().of(channel)];
                std::abs(steps) >= precision.least_kept) {
                subband.kept(row, channel) = nearest_code(steps, max_kept);
            }
        }
    }
    subband.noise = fit_noise(layout, index, values, subband.kept, noise);
    return subband;
}

}  // namespace

Quantiser::Quantiser(const NoteAnalysis& analysis, const ModelSettings& settings, int coarseness)
    : analysis_(analysis), settings_(settings), outline_(analysis.outline) {
    outline_.coarseness = coarseness;
    outline_.noise_model = settings.noise_model;
    outline_.noise_is_fixed = settings.noise_is_fixed;
    outline_.steady.steps = masking_steps(Layout::of_steady_part(outline_), analysis.steady.frames, analysis.power);
    for (std::size_t i = 0; i < outline_.transients.size(); ++i) {
        Transient& transient = outline_.transients[i];
        transient.layer.steps = masking_steps(Layout::of_transient(outline_, transient.samples),
                                              analysis.transients[i].frames, analysis.power);
    }
}

NoteModel Quantiser::model(int trim) const {
    NoteModel model = outline_;
    const Layout layout = Layout::of_steady_part(model);
    const double least_power = least_noise_share * analysis_.power;
    const Precision outliers{.trim = outlier_trim(trim),
                             .least_kept = settings_.keep_outliers ? least_outlier : HUGE_VAL};
    for (int index = 0; index <= model.levels(); ++index) {
        const bool is_noise = index < model.levels();
        model.steady.subbands.push_back(
            quantise_subband(layout, model.steady.steps, index, analysis_.steady.subbands[index],
                             is_noise ? outliers : Precision{trim, least_harmonic},
                             {.is_fixed = model.noise_is_fixed,
                              .is_filtered = is_noise && model.noise_model == NoiseModel::filtered,
                              .least_power = least_power}));
    }
    if (model.noise_model == NoiseModel::law) {
        impose_law(std::span(model.steady.subbands).first(model.levels()));
    }
    for (std::size_t i = 0; i < model.transients.size(); ++i) {
        Layer& layer = model.transients[i].layer;
        layer.subbands.push_back(quantise_subband(Layout::of_transient(model, model.transients[i].samples), layer.steps,
                                                  0, analysis_.transients[i].subbands[0],
                                                  {std::min(trim + transient_trim, max_trim), least_in_transient},
                                                  {.least_power = least_power}));
    }
    return model;
}

}  // namespace ghostnote::wavelet
