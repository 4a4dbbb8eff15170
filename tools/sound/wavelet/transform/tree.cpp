#include "tools/sound/wavelet/transform/tree.hpp"

#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "tools/sound/wavelet/transform/laguerre.hpp"

namespace ghostnote::wavelet {
namespace {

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
        add_row(halves.low.row(output), whole.row(input), low);
        add_row(halves.high.row(output), whole.row(input), high);
    });
    return halves;
}

Coefficients join_halves(const Halves& halves) {
    Coefficients whole(2 * halves.low.rows(), halves.low.columns());
    visit_taps(whole.rows(), [&](int output, int input, double low, double high) {
        add_row(whole.row(input), halves.low.row(output), low);
        add_row(whole.row(input), halves.high.row(output), high);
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
