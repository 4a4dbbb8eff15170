#include "tools/sound/wavelet/cross.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/encode.hpp"
#include "tools/sound/wavelet/rounding.hpp"

namespace ghostnote::wavelet {
namespace {

NoteModel finest_model(const NoteAnalysis& analysis, bool noise_is_fixed) {
    const ModelSettings settings{
        .noise_model = NoiseModel::filtered, .noise_is_fixed = noise_is_fixed, .keep_outliers = false};
    return Quantiser(analysis, settings, 0).model(Quantiser::finest_trim);
}

double mean_square(std::span<const double> values) {
    return dot(values, values) / static_cast<double>(values.size()) + 1e-30;
}

/// The harmonics' part of the sound's mean square, in each gain segment.
std::vector<double> harmonic_powers(const NoteAnalysis& analysis, const Layout& layout) {
    const Coefficients& scale_band = analysis.steady.subbands.back();
    std::vector<double> powers(layout.gain_segments());
    std::vector<int> rows(powers.size());
    for (int row = 0; row < scale_band.rows(); ++row) {
        const int segment = layout.gain_segment(layout.levels(), row);
        powers[segment] +=
            (mean_square(scale_band.row(row)) / (1 << layout.levels()) - powers[segment]) / ++rows[segment];
    }
    return powers;
}

/// Noise of the same density in Hz has a variance in proportion to this.
double warped_rate(const Layout& layout) {
    return 2 * layout.channel_hz() * layout.channels();
}

Grid<int> gains_following(std::span<const double> powers, double usual, int regions) {
    Grid<int> gains(static_cast<int>(powers.size()), regions);
    for (int segment = 0; segment < gains.rows(); ++segment) {
        std::ranges::fill(gains.row(segment), nearest_code(std::log2(powers[segment] / usual), max_gain));
    }
    return gains;
}

/// Gives each group of `to` the mean power that the fixed noise `from` has at the same frequencies, times `gain`, and
/// its filter there.
void map_noise(const Noise& from, const Layout& from_layout, double gain, Noise& to, const Layout& to_layout) {
    const double stretch = to_layout.channel_hz() / from_layout.channel_hz();
    for (int group = 0; group < to_layout.groups().count(); ++group) {
        const auto first = static_cast<int>(std::lround(to_layout.groups().first(group) * stretch));
        const int end = std::max(static_cast<int>(std::lround(to_layout.groups().end(group) * stretch)), first + 1);
        double power = 1e-60;
        for (int channel = first; channel < std::min(end, from_layout.channels()); ++channel) {
            power +=
                gain * std::pow(level_amplitude(from.levels(0, from_layout.groups().of(channel))), 2) / (end - first);
        }
        to.levels(0, group) = nearest_code(2 * std::log2(power), max_decibel_code);
        const int middle = from_layout.groups().of(std::min((first + end) / 2, from_layout.channels() - 1));
        for (int order = 0; order < noise_filter_order; ++order) {
            to.filters(order, group) = from.filters(order, middle);
        }
    }
}

}  // namespace

NoteModel cross_notes(const NamedNote& harmonics, const NamedNote& noise) {
    const NoteAnalysis harmonic_note = analyse_note(harmonics, {});
    const NoteAnalysis noise_note = analyse_note(noise, {});
    NoteModel model = finest_model(harmonic_note, false);
    const NoteModel source = finest_model(noise_note, true);
    const Layout layout = Layout::of_steady_part(model);
    const Layout noise_layout = Layout::of_steady_part(source);
    const std::vector<double> powers = harmonic_powers(harmonic_note, layout);
    const double usual = median_of(powers);
    const double gain =
        usual / median_of(harmonic_powers(noise_note, noise_layout)) * warped_rate(layout) / warped_rate(noise_layout);
    for (int index = 0; index < model.levels(); ++index) {
        // A higher note has more levels. Those that the noise's note lacks repeat its last.
        const Noise& from = source.steady.subbands[std::min(index, source.levels() - 1)].noise;
        Noise& to = model.steady.subbands[index].noise;
        map_noise(from, noise_layout, gain, to, layout);
        to.gains = gains_following(powers, usual, layout.regions().count());
    }
    return model;
}

}  // namespace ghostnote::wavelet
