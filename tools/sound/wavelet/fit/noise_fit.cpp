#include "tools/sound/wavelet/fit/noise_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/dsp/lpc.hpp"
#include "tools/sound/wavelet/fit/rounding.hpp"

namespace ghostnote::wavelet {
namespace {

struct Tally {
    double energy = 0;
    double count = 0;

    void add(const Tally& other, double power) {
        energy += other.energy / power;
        count += other.count;
    }

    /// The mean square in steps of 3 dB.
    [[nodiscard]] double octaves() const { return std::log2(energy / count); }

    /// The standard error of `octaves`, were the values Gaussian.
    [[nodiscard]] double doubt() const { return 2 / std::sqrt(count); }
};

/// Fits variance = level(group) * gain(segment, region), by taking each in turn as known.
class NoiseFitter {
public:
    NoiseFitter(const Layout& layout, int subband, const Coefficients& values, const Grid<int>& kept,
                double least_power)
        : layout_(layout),
          tallies_(layout.gain_segments(), layout.groups().count()),
          levels_(1, layout.groups().count()),
          gains_(layout.gain_segments(), layout.regions().count()) {
        for (int row = 0; row < values.rows(); ++row) {
            const std::span<Tally> tallies = tallies_.row(layout.gain_segment(subband, row));
            for (int channel = 0; channel < values.columns(); ++channel) {
                if (const double value = values(row, channel); kept(row, channel) == 0) {
                    tallies[layout.groups().of(channel)].add({value * value + least_power, 1}, 1);
                }
            }
        }
    }

    void fit_levels() {
        const Coefficients powers = powers_of(gains_, gain_amplitude);
        for (int group = 0; group < levels_.columns(); ++group) {
            Tally sum;
            for (int segment = 0; segment < tallies_.rows(); ++segment) {
                sum.add(tallies_(segment, group), powers(segment, layout_.region_of_group(group)));
            }
            const int before = group > 0 ? levels_(0, group - 1) : 0;
            levels_(0, group) =
                sum.count == 0 ? before : sticky_code(2 * sum.octaves(), before, sum.doubt(), max_decibel_code);
        }
    }

    void fit_gains() {
        const Coefficients powers = powers_of(levels_, level_amplitude);
        for (int segment = 0; segment < gains_.rows(); ++segment) {
            std::vector<Tally> sums(gains_.columns());
            for (int group = 0; group < levels_.columns(); ++group) {
                sums[layout_.region_of_group(group)].add(tallies_(segment, group), powers(0, group));
            }
            for (int region = 0; region < gains_.columns(); ++region) {
                const Tally& sum = sums[region];
                const int before = segment > 0 ? gains_(segment - 1, region) : 0;
                gains_(segment, region) =
                    sum.count == 0 ? before : sticky_code(sum.octaves(), before, 0.6 + sum.doubt(), max_gain);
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
    Grid<Tally> tallies_;  ///< By gain segment and group.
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
            add_row(lags, own, 1);
        }
        std::array<double, noise_filter_order> reflection{};
        std::array<double, noise_filter_order> direct{};
        levinson(lags, reflection, direct);
        for (int order = 0; order < noise_filter_order; ++order) {
            filters(order, group) = sticky_code(reflection[order] / reflection_unit, 0, 0.7, max_reflection_code);
        }
    }
    return filters;
}

}  // namespace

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

void impose_law(std::span<Subband> subbands) {
    if (subbands.size() < 3) {
        return;  // A line passes through any two levels.
    }
    // Least squares, in which each subband counts by its width.
    for (int group = 0; group < subbands[0].noise.levels.columns(); ++group) {
        double total = 0;
        double octave_sum = 0;
        double square_sum = 0;
        double level_sum = 0;
        double product_sum = 0;
        for (int octave = 0; octave < std::ssize(subbands); ++octave) {
            const double weight = std::ldexp(1, -octave);
            const int level = subbands[octave].noise.levels(0, group);
            total += weight;
            octave_sum += weight * octave;
            square_sum += weight * octave * octave;
            level_sum += weight * level;
            product_sum += weight * octave * level;
        }
        const double slope =
            std::round((total * product_sum - octave_sum * level_sum) / (total * square_sum - octave_sum * octave_sum));
        for (int octave = 0; octave < 2; ++octave) {
            const double level = (level_sum - slope * octave_sum) / total + slope * octave;
            subbands[octave].noise.levels(0, group) = nearest_code(level, max_decibel_code);
        }
    }
    for (std::size_t octave = 2; octave < subbands.size(); ++octave) {
        subbands[octave].noise.levels =
            continue_law(subbands[octave - 2].noise.levels, subbands[octave - 1].noise.levels);
    }
}

}  // namespace ghostnote::wavelet
