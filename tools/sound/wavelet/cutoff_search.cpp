#include "tools/sound/wavelet/cutoff_search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <functional>
#include <numeric>

#include "common/dsp/fft.hpp"
#include "common/dsp/window.hpp"
#include "tools/sound/wavelet/transform.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr unsigned longest_spectrum_block = 512;
constexpr double faintest_sideband = 1e-6;
constexpr double least_bin_power = 1e-30;

/// A warp of 1/4 already lengthens a level by two thirds.
constexpr double greatest_fitted_warp = 0.25;

/// Welch's estimate, without the bin at the sideband's far edge.
std::vector<double> column_spectrum(const Coefficients& frames, int column, std::span<const float> window,
                                    RealFft<double>& fft) {
    const int size = static_cast<int>(window.size());
    std::vector<double> powers(size / 2, least_bin_power);
    std::vector<double> block(size);
    std::vector<std::complex<double>> spectrum(fft.bins());
    for (int start = 0; start + size <= frames.rows(); start += size / 2) {
        for (int i = 0; i < size; ++i) {
            block[i] = window[i] * frames(start + i, column);
        }
        fft.forward(block, spectrum);
        for (std::size_t bin = 0; bin < powers.size(); ++bin) {
            powers[bin] += std::norm(spectrum[bin]);
        }
    }
    return powers;
}

double power_under(std::span<const double> running, double cutoff) {
    const double place = cutoff * static_cast<double>(running.size() - 1);
    const std::size_t bin = std::min(static_cast<std::size_t>(place), running.size() - 2);
    return std::lerp(running[bin], running[bin + 1], place - static_cast<double>(bin));
}

}  // namespace

bool are_within_reach(std::span<const double> cutoffs, double greatest_warp) {
    const auto is_inside = [](double cutoff) { return cutoff > 0 && cutoff < 1; };
    const auto is_mild = [greatest_warp](double warp) { return std::abs(warp) <= greatest_warp; };
    return std::ranges::all_of(cutoffs, is_inside) &&
           std::ranges::adjacent_find(cutoffs, std::less_equal()) == cutoffs.end() &&
           std::ranges::all_of(warps_for(cutoffs), is_mild);
}

SidebandSpectra::SidebandSpectra(const Coefficients& frames) {
    const unsigned size =
        std::clamp(std::bit_floor(static_cast<unsigned>(frames.rows()) / 2), 2U, longest_spectrum_block);
    const std::vector<float> window = hann_window(size);
    RealFft<double> fft(size);
    std::vector<std::vector<double>> spectra(frames.columns());
    std::vector<double> totals(frames.columns());
    for (int column = 0; column < frames.columns(); ++column) {
        spectra[column] = column_spectrum(frames, column, window, fft);
        totals[column] = std::reduce(spectra[column].begin(), spectra[column].end());
    }
    const double least_total = faintest_sideband * std::ranges::max(totals);
    for (int column = 0; column < frames.columns(); ++column) {
        if (totals[column] >= least_total) {
            std::vector<double>& running = running_powers_.emplace_back(1);
            for (const double power : spectra[column]) {
                running.push_back(running.back() + power / (0.5 * size));
                mean_bin_db_ += 10 * std::log10(power) / (0.5 * size);
            }
        }
    }
    mean_bin_db_ /= static_cast<double>(running_powers_.size());
}

double SidebandSpectra::misfit_db(std::span<const double> cutoffs) const {
    double sum = 0;
    for (const std::vector<double>& running : running_powers_) {
        for (std::size_t subband = 0; subband <= cutoffs.size(); ++subband) {
            const double far = subband > 0 ? cutoffs[subband - 1] : 1;
            const double near = subband < cutoffs.size() ? cutoffs[subband] : 0;
            const double power = (power_under(running, far) - power_under(running, near)) / (far - near);
            sum += (far - near) * 10 * std::log10(std::max(power, least_bin_power));
        }
    }
    return sum / static_cast<double>(running_powers_.size()) - mean_bin_db_;
}

std::vector<double> SidebandSpectra::fit_cutoffs(int levels) const {
    std::vector<double> best = octave_cutoffs(levels);
    double least_misfit = misfit_db(best);
    const auto try_scaling = [&](int level, double factor) {
        std::vector<double> trial = best;
        trial[level] = nearest_cutoff(trial[level] * factor);
        if (!are_within_reach(trial, greatest_fitted_warp) || misfit_db(trial) >= least_misfit) {
            return false;
        }
        best = trial;
        least_misfit = misfit_db(best);
        return true;
    };
    for (const double factor : {1.3, 1.1, 1.03}) {
        for (bool moved = true; moved;) {
            moved = false;
            for (int level = 0; level < levels; ++level) {
                moved = try_scaling(level, factor) || try_scaling(level, 1 / factor) || moved;
            }
        }
    }
    return best;
}

}  // namespace ghostnote::wavelet
