#include "tools/sound/wavelet/encode.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <Eigen/Core>

#include "common/base/error.hpp"
#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"
#include "common/measure/damage.hpp"
#include "tools/sound/wavelet/model_file.hpp"
#include "tools/sound/wavelet/rounding.hpp"

namespace ghostnote::wavelet {
namespace {

/// What lies this far under the whole note is not heard. Above `highest_heard_hz` the floor is 20 dB higher.
constexpr double unheard_share = 3e-6;
constexpr double highest_heard_hz = 16'000;

/// Steps move 0.7 dB for each dB that the mask is from 20 dB under the note. Following it fully would spend the bytes
/// on faint zones, which hold little but noise.
constexpr double mask_following = 0.7;
constexpr double pivot_share = 0.01;

std::vector<double> zone_centres_hz(const Layout& layout) {
    std::vector<double> centres(layout.zones().count());
    for (int zone = 0; zone < std::ssize(centres); ++zone) {
        centres[zone] = layout.channel_hz() * (layout.zones().first(zone) + layout.zones().end(zone)) / 2;
    }
    return centres;
}

/// Each zone's part of the sound's mean square in one segment.
std::vector<float> zone_powers(const Layout& layout, const Coefficients& frames, int segment) {
    const int first = segment * layout.step_frames();
    const int end = std::min(first + layout.step_frames(), frames.rows());
    std::vector<double> powers(layout.zones().count());
    for (int frame = first; frame < end; ++frame) {
        for (int channel = 0; channel < frames.columns(); ++channel) {
            const double value = frames(frame, channel);
            powers[layout.zones().of(channel)] += value * value / ((end - first) * frames.columns());
        }
    }
    return {powers.begin(), powers.end()};
}

/// A layer's `steps`. Each follows the sound that masks its tile, on one scale for every layer, pitch and rate: at a
/// trim of 0, a step holds about the energy of a millisecond of that sound. `power` is the mean square of the whole
/// note.
Grid<int> masking_steps(const Layout& layout, const Coefficients& frames, double power) {
    const std::vector<double> centres_hz = zone_centres_hz(layout);
    const SpreadingFunction spreading(centres_hz);
    const double samples_a_millisecond = 2e-3 * layout.channel_hz() * layout.channels();
    Grid<int> steps(layout.step_segments(), layout.zones().count());
    for (int segment = 0; segment < steps.rows(); ++segment) {
        const std::vector<float> powers = zone_powers(layout, frames, segment);
        for (int zone = 0; zone < steps.columns(); ++zone) {
            const double floor = unheard_share * power * (centres_hz[zone] > highest_heard_hz ? 100 : 1);
            const double mask = spreading.mask(zone, powers) + floor;
            const double step = std::lerp(std::log2(pivot_share * power * samples_a_millisecond),
                                          std::log2(mask * samples_a_millisecond), mask_following);
            steps(segment, zone) = segment > 0
                                       ? code_with_hysteresis(step, steps(segment - 1, zone), 1, max_decibel_code)
                                       : nearest_code(step, max_decibel_code);
        }
    }
    return steps;
}

struct NoiseSettings {
    bool is_fixed = false;
    bool is_filtered = false;
    double least_power = 0;  ///< No level is set under this variance.
};

struct EnergySum {
    double energy = 0;
    double count = 0;

    void add(const EnergySum& other, double power) {
        energy += other.energy / power;
        count += other.count;
    }

    /// The mean square in steps of 3 dB.
    [[nodiscard]] double octaves() const { return std::log2(energy / count); }

    /// The standard error of `octaves`, were the values Gaussian.
    [[nodiscard]] double standard_error() const { return 2 / std::sqrt(count); }
};

/// Fits variance = level(group) * gain(segment, region), by taking each in turn as known.
class NoiseFitter {
public:
    NoiseFitter(const Layout& layout, int subband, const Coefficients& values, const Grid<int>& kept,
                double least_power)
        : layout_(layout),
          sums_(layout.gain_segments(), layout.groups().count()),
          levels_(1, layout.groups().count()),
          gains_(layout.gain_segments(), layout.regions().count()) {
        for (int row = 0; row < values.rows(); ++row) {
            const std::span<EnergySum> row_sums = sums_.row(layout.gain_segment(subband, row));
            for (int channel = 0; channel < values.columns(); ++channel) {
                if (const double value = values(row, channel); kept(row, channel) == 0) {
                    row_sums[layout.groups().of(channel)].add({value * value + least_power, 1}, 1);
                }
            }
        }
    }

    void fit_levels() {
        const Coefficients powers = powers_of(gains_, gain_amplitude);
        for (int group = 0; group < levels_.columns(); ++group) {
            EnergySum sum;
            for (int segment = 0; segment < sums_.rows(); ++segment) {
                sum.add(sums_(segment, group), powers(segment, layout_.region_of_group(group)));
            }
            const int before = group > 0 ? levels_(0, group - 1) : 0;
            levels_(0, group) = sum.count == 0 ? before
                                               : code_with_hysteresis(2 * sum.octaves(), before, sum.standard_error(),
                                                                      max_decibel_code);
        }
    }

    void fit_gains() {
        const Coefficients powers = powers_of(levels_, level_amplitude);
        for (int segment = 0; segment < gains_.rows(); ++segment) {
            std::vector<EnergySum> sums(gains_.columns());
            for (int group = 0; group < levels_.columns(); ++group) {
                sums[layout_.region_of_group(group)].add(sums_(segment, group), powers(0, group));
            }
            for (int region = 0; region < gains_.columns(); ++region) {
                const EnergySum& sum = sums[region];
                const int before = segment > 0 ? gains_(segment - 1, region) : 0;
                gains_(segment, region) =
                    sum.count == 0 ? before
                                   : code_with_hysteresis(sum.octaves(), before, 0.6 + sum.standard_error(), max_gain);
            }
        }
    }

    [[nodiscard]] const Grid<int>& levels() const { return levels_; }
    [[nodiscard]] const Grid<int>& gains() const { return gains_; }

    /// Each level at its median gain. A mean would be swayed by the note's first and last moments, in which the
    /// harmonics' rise and fall spill into the sidebands.
    [[nodiscard]] Grid<int> usual_levels() const {
        Grid<int> levels = levels_;
        std::vector<int> gains(gains_.rows());
        for (int group = 0; group < levels.columns(); ++group) {
            for (int segment = 0; segment < gains_.rows(); ++segment) {
                gains[segment] = gains_(segment, layout_.region_of_group(group));
            }
            levels(0, group) = nearest_code(levels(0, group) + 2 * median_of(gains), max_decibel_code);
        }
        return levels;
    }

private:
    static Coefficients powers_of(const Grid<int>& codes, double (*amplitude)(int)) {
        return convert(codes, [amplitude](int code) { return amplitude(2 * code); });
    }

    const Layout& layout_;
    Grid<EnergySum> sums_;  ///< By gain segment and group.
    Grid<int> levels_;
    Grid<int> gains_;
};

/// The filter of each group, from the coefficients with their gains divided out.
Grid<int> fit_filters(const Layout& layout, int subband, const Coefficients& values, const Grid<int>& kept,
                      const Grid<int>& gains) {
    const Coefficients amplitudes = convert(gains, gain_amplitude);
    Grid<int> filters(noise_filter_order, layout.groups().count());
    std::vector<float> column(values.rows());
    for (int group = 0; group < filters.columns(); ++group) {
        std::array<double, noise_filter_order + 1> lags{};
        for (int channel = layout.groups().first(group); channel < layout.groups().end(group); ++channel) {
            for (int row = 0; row < values.rows(); ++row) {
                const double gain = amplitudes(layout.gain_segment(subband, row), layout.region_of_group(group));
                column[row] = kept(row, channel) == 0 ? static_cast<float>(values(row, channel) / gain) : 0;
            }
            std::array<double, noise_filter_order + 1> own{};
            autocorrelate(column, own);
            add_scaled(lags, own, 1);
        }
        std::array<double, noise_filter_order> reflection{};
        std::array<double, noise_filter_order> direct{};
        levinson(lags, reflection, direct);
        for (int order = 0; order < noise_filter_order; ++order) {
            filters(order, group) =
                code_with_hysteresis(reflection[order] / reflection_unit, 0, 0.7, max_reflection_code);
        }
    }
    return filters;
}

/// The noise that is like the coefficients of a subband that are not kept.
Noise fit_noise(const Layout& layout, int subband, const Coefficients& values, const Grid<int>& kept,
                const NoiseSettings& settings) {
    NoiseFitter fitter(layout, subband, values, kept, settings.least_power);
    fitter.fit_levels();
    constexpr int passes = 2;
    for (int pass = 0; pass < passes; ++pass) {
        fitter.fit_gains();
        fitter.fit_levels();
    }
    return {.levels = settings.is_fixed ? fitter.usual_levels() : fitter.levels(),
            .gains = settings.is_fixed ? Grid<int>() : fitter.gains(),
            .filters = settings.is_filtered ? fit_filters(layout, subband, values, kept, fitter.gains()) : Grid<int>()};
}

/// How a subband is quantised.
struct Precision {
    int trim = 0;
    double least_kept = 0.5;  ///< In steps. Anything smaller becomes noise.
};

/// The outliers' steps follow the harmonics' down to 12 dB under the mask's, and stop there, because anything fainter
/// does not stand out from the noise. They never fall more than 12 dB behind the harmonics', though.
int outlier_trim(int trim) {
    constexpr int faintest = -64;
    constexpr int lag = 64;
    return std::clamp(faintest, trim, trim + lag);
}

// The least that is kept of each kind of coefficient, in steps.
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

/// The share of a file that may go to all but the kept coefficients, before its tiles are made wider.
constexpr double greatest_overhead = 0.45;

/// Bisects for the finest trim whose file fits the budget. `file` is that of the greatest trim, and fits.
Bytes refine_to_budget(const Quantiser& quantiser, Bytes file, std::size_t budget) {
    int too_fine = Quantiser::finest_trim - 1;
    for (int fits = max_trim; fits - too_fine > 1;) {
        const int trim = too_fine + (fits - too_fine) / 2;
        if (Bytes trial = write_note_model(quantiser.model(trim)); trial.size() <= budget) {
            fits = trim;
            file = std::move(trial);
        } else {
            too_fine = trim;
        }
    }
    return file;
}

}  // namespace

Quantiser::Quantiser(const NoteAnalysis& analysis, const ModelSettings& settings, int coarseness)
    : analysis_(analysis), settings_(settings), bare_model_(analysis.bare_model) {
    bare_model_.coarseness = coarseness;
    bare_model_.noise_model = settings.noise_model;
    bare_model_.noise_is_fixed = settings.noise_is_fixed;
    bare_model_.steady.steps =
        masking_steps(Layout::of_steady_part(bare_model_), analysis.steady.frames, analysis.power);
    for (std::size_t i = 0; i < bare_model_.transients.size(); ++i) {
        Transient& transient = bare_model_.transients[i];
        transient.layer.steps = masking_steps(Layout::of_transient(bare_model_, transient.samples),
                                              analysis.transients[i].frames, analysis.power);
    }
}

NoteModel Quantiser::model(int trim) const {
    NoteModel model = bare_model_;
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

Bytes encode_note(const NamedNote& note, const EncodeSettings& settings) {
    const NoteAnalysis analysis = analyse_note(note, settings.transform);
    const double pcm_bytes = 2.0 * analysis.bare_model.samples;
    const double budget = std::floor(pcm_bytes / settings.ratio);
    for (int coarseness = 0;; ++coarseness) {
        const Quantiser quantiser(analysis, settings.model, coarseness);
        Bytes smallest = write_note_model(quantiser.model(max_trim));
        const auto overhead = static_cast<double>(smallest.size());
        if (overhead <= budget * (coarseness < max_coarseness ? greatest_overhead : 1)) {
            return refine_to_budget(quantiser, std::move(smallest), static_cast<std::size_t>(budget));
        }
        if (coarseness == max_coarseness) {
            throw Error("{}: a ratio of {} leaves {} bytes, and the smallest model of this note takes {}", note.name,
                        settings.ratio, budget, overhead);
        }
    }
}

void impose_law(std::span<Subband> subbands) {
    if (subbands.size() < 3) {
        return;  // A line passes through any two levels.
    }
    // Each group gets a line by least squares, in which each subband counts by its width. The slope is rounded to a
    // whole code, and then the line passes through the weighted means.
    const auto count = static_cast<int>(subbands.size());
    const int groups = subbands[0].noise.levels.columns();
    Eigen::MatrixXd levels(count, groups);
    Eigen::VectorXd widths(count);
    for (int octave = 0; octave < count; ++octave) {
        levels.row(octave) =
            Eigen::RowVectorXi::Map(subbands[octave].noise.levels.values().data(), groups).cast<double>();
        widths[octave] = std::ldexp(1, -octave);
    }
    const Eigen::VectorXd octaves = Eigen::VectorXd::LinSpaced(count, 0, count - 1);
    const double total = widths.sum();
    const double octave_sum = widths.dot(octaves);
    const Eigen::VectorXd contrast = widths.array() * (total * octaves.array() - octave_sum);
    for (int group = 0; group < groups; ++group) {
        const double slope = std::round(contrast.dot(levels.col(group)) / contrast.dot(octaves));
        const double first = (widths.dot(levels.col(group)) - slope * octave_sum) / total;
        subbands[0].noise.levels(0, group) = nearest_code(first, max_decibel_code);
        subbands[1].noise.levels(0, group) = nearest_code(first + slope, max_decibel_code);
    }
    for (std::size_t octave = 2; octave < subbands.size(); ++octave) {
        subbands[octave].noise.levels =
            continue_law(subbands[octave - 2].noise.levels, subbands[octave - 1].noise.levels);
    }
}

}  // namespace ghostnote::wavelet
