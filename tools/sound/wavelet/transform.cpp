#include "tools/sound/wavelet/transform.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <utility>

#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote::wavelet {
namespace {

/// Most of a Laguerre sequence is under this. Skipping those values saves time, and keeps them from becoming denormal.
constexpr double negligible = 1e-18;

double unless_negligible(double value) {
    return std::abs(value) < negligible ? 0 : value;
}

/// The impulse response of sqrt(1 - d^2) / (1 - d/z).
std::vector<double> first_laguerre_sequence(int length, double warp) {
    std::vector<double> sequence(length);
    double next = std::sqrt(1 - warp * warp);
    for (double& value : sequence) {
        value = std::exchange(next, unless_negligible(next * warp));
    }
    return sequence;
}

/// The all-pass filter (1/z - d) / (1 - d/z) turns each sequence into the next.
void advance_laguerre_sequence(std::span<double> sequence, double warp) {
    double last_in = 0;
    double last_out = 0;
    for (double& value : sequence) {
        last_out = unless_negligible(last_in + warp * (last_out - value));
        last_in = std::exchange(value, last_out);
    }
}

/// Where a frequency, in radians a frame, lies after the levels with these warps have each warped and halved the rate.
double frequency_after(std::span<const double> warps, double radians) {
    for (const double warp : warps) {
        radians = 2 * warp_frequency(radians, warp);  // The paper's equation 9 leaves out the first of these twos.
    }
    return radians;
}

/// The slope of `warp_frequency`. Time at this frequency is squeezed by the same factor.
double warp_slope(double radians, double warp) {
    return (1 - warp * warp) / (1 - 2 * warp * std::cos(radians) + warp * warp);
}

/// Daubechies' low-pass filter with nine vanishing moments, factored to be as near to symmetric as it can be.
constexpr std::array low_pass{
    0.0010694900329086098, -0.00047315449868004712, -0.010264064027633118,  0.00885926749340025, 0.062077789302885683,
    -0.018233770779395492, -0.19155083129728434,    0.035272488035270486,   0.61733844914093317, 0.71789708276441222,
    0.23876091460730625,   -0.054568958430832329,   0.00058346274612517096, 0.030224878858275,   -0.011528210207679288,
    -0.013271967781817154, 0.00061978088898549872,  0.0014009155259146532};
constexpr int filter_taps = static_cast<int>(low_pass.size());
static_assert(filter_taps <= 2 * WaveletTree::reach);

/// Calls `visit(output row, input row, low-pass tap, high-pass tap)`. Output m is centred between inputs 2m and 2m + 1.
template <typename Visit>
void visit_taps(int input_rows, Visit visit) {
    for (int output = 0; output < input_rows / 2; ++output) {
        for (int tap = 0; tap < filter_taps; ++tap) {
            const int input = (2 * output + tap + 1 - filter_taps / 2 + filter_taps * input_rows) % input_rows;
            const double mirrored = low_pass[filter_taps - 1 - tap];
            visit(output, input, low_pass[tap], tap % 2 == 0 ? mirrored : -mirrored);
        }
    }
}

struct Halves {
    Coefficients low;
    Coefficients high;
};

Halves split_in_two(const Coefficients& whole) {
    Halves halves{{whole.rows() / 2, whole.columns()}, {whole.rows() / 2, whole.columns()}};
    visit_taps(whole.rows(), [&](int output, int input, double low, double high) {
        add_scaled(halves.low.row(output), whole.row(input), low);
        add_scaled(halves.high.row(output), whole.row(input), high);
    });
    return halves;
}

Coefficients join_halves(const Halves& halves) {
    Coefficients whole(2 * halves.low.rows(), halves.low.columns());
    visit_taps(whole.rows(), [&](int output, int input, double low, double high) {
        add_scaled(whole.row(input), halves.low.row(output), low);
        add_scaled(whole.row(input), halves.high.row(output), high);
    });
    return whole;
}

Coefficients warp_to(Coefficients signal, double warp, int rows) {
    if (warp == 0 && rows == signal.rows()) {
        return signal;
    }
    return laguerre_transform(signal, warp, rows);
}

}  // namespace

CosineBank::CosineBank(int channels) : channels_(channels), fft_(4 * static_cast<std::size_t>(channels)) {
    constexpr double pi = std::numbers::pi;
    for (int i = 0; i < 2 * channels; ++i) {
        window_.push_back(std::sqrt(2.0 / channels) * std::sin(pi * (i + 0.5) / (2 * channels)));
    }
    for (int channel = 0; channel < channels; ++channel) {
        phases_.push_back(std::polar(1.0, pi * (channel + 0.5) * (channels + 1) / (2 * channels)));
    }
}

Coefficients CosineBank::analyse(std::span<const double> signal) {
    Coefficients frames(std::max(static_cast<int>(signal.size()) / channels_ - 1, 0), channels_);
    std::vector<double> block(window_.size());
    std::vector<std::complex<double>> spectrum(fft_.bins());
    for (int frame = 0; frame < frames.rows(); ++frame) {
        std::ranges::transform(window_, signal.subspan(frame * channels_), block.begin(), std::multiplies());
        fft_.forward(block, spectrum);
        for (int channel = 0; channel < channels_; ++channel) {
            const std::complex<double> bin = spectrum[2 * channel + 1];
            frames(frame, channel) = bin.real() * phases_[channel].real() + bin.imag() * phases_[channel].imag();
        }
    }
    return frames;
}

std::vector<double> CosineBank::synthesise(Coefficients frames) {
    std::vector<double> block(window_.size());
    std::vector<double> overlap(channels_);
    std::vector<std::complex<double>> spectrum(fft_.bins());
    for (int frame = 0; frame < frames.rows(); ++frame) {
        const std::span<double> row = frames.row(frame);
        for (int channel = 0; channel < channels_; ++channel) {
            spectrum[2 * channel + 1] = 2.0 * channels_ * row[channel] * phases_[channel];
        }
        fft_.inverse(spectrum, block);
        for (int i = 0; i < channels_; ++i) {
            row[i] = overlap[i] + window_[i] * block[i];
            overlap[i] = window_[channels_ + i] * block[channels_ + i];
        }
    }
    return std::move(frames).take_values();
}

Coefficients laguerre_transform(const Coefficients& signal, double warp, int rows) {
    Coefficients result(rows, signal.columns());
    if (warp == 0) {
        std::copy_n(signal.values().begin(), std::min(signal.values().size(), result.values().size()),
                    result.values().begin());
        return result;
    }
    std::vector<double> sequence = first_laguerre_sequence(signal.rows(), warp);
    for (int order = 0; order < rows; ++order) {
        for (int time = 0; time < signal.rows(); ++time) {
            if (sequence[time] != 0) {
                add_scaled(result.row(order), signal.row(time), sequence[time]);
            }
        }
        advance_laguerre_sequence(sequence, warp);
    }
    return result;
}

int laguerre_length(int rows, double warp) {
    if (warp == 0) {
        return rows;
    }
    // The slowest frequency ends at the first term. Beyond it lies an Airy tail, whose width grows as a cube root.
    const double size = std::abs(warp);
    const double tail = 10 + 10 * std::cbrt(rows * size * (1 + size)) / (1 - size);
    return static_cast<int>(std::ceil(rows * (1 + size) / (1 - size) + tail));
}

std::vector<double> warps_for(std::span<const double> cutoffs) {
    constexpr double pi = std::numbers::pi;
    std::vector<double> warps;
    for (const double cutoff : cutoffs) {
        warps.push_back(std::tan((pi - 2 * frequency_after(warps, pi * cutoff)) / 4));
    }
    return warps;
}

std::vector<double> octave_cutoffs(int levels) {
    std::vector<double> cutoffs(levels);
    for (int level = 0; level < levels; ++level) {
        cutoffs[level] = std::ldexp(0.5, -level);
    }
    return cutoffs;
}

WaveletTree::WaveletTree(int frames, std::span<const double> cutoffs)
    : cutoffs_(cutoffs.begin(), cutoffs.end()), warps_(warps_for(cutoffs)), lengths_{frames} {
    for (const double warp : warps_) {
        lengths_.push_back(divide_up(laguerre_length(lengths_.back(), warp), 2));
    }
}

std::vector<Coefficients> WaveletTree::analyse(Coefficients frames) const {
    std::vector<Coefficients> subbands;
    for (int level = 0; level < levels(); ++level) {
        Halves halves = split_in_two(warp_to(std::move(frames), warps_[level], 2 * rows(level)));
        subbands.push_back(std::move(halves.high));
        frames = std::move(halves.low);
    }
    subbands.push_back(std::move(frames));
    return subbands;
}

Coefficients WaveletTree::synthesise(std::vector<Coefficients> subbands) const {
    Coefficients frames = std::move(subbands.back());
    for (int level = levels(); level-- > 0;) {
        frames = warp_to(join_halves({std::move(frames), std::move(subbands[level])}), -warps_[level], lengths_[level]);
    }
    return frames;
}

double WaveletTree::stride(int subband, double across) const {
    const double near = subband < levels() ? cutoffs_[subband] : 0;
    const double far = subband > 0 ? cutoffs_[subband - 1] : 1;
    const double radians = std::numbers::pi * std::lerp(near, far, across);
    double frames = 1;
    for (int level = 0; level < std::min(subband + 1, levels()); ++level) {
        frames *= 2 * warp_slope(frequency_after(std::span(warps_).first(level), radians), warps_[level]);
    }
    return frames;
}

double WaveletTree::warping_work() const {
    double work = 0;
    for (int level = 0; level < levels(); ++level) {
        work += warps_[level] == 0 ? 0 : 2.0 * lengths_[level] * rows(level);
    }
    return work;
}

}  // namespace ghostnote::wavelet
