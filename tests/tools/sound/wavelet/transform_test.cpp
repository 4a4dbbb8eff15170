#include "tools/sound/wavelet/transform.hpp"

#include <cmath>
#include <numbers>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "common/dsp/lpc.hpp"
#include "common/dsp/vector.hpp"
#include "tests/support/property.hpp"
#include "tools/sound/wavelet/cutoff_search.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr double pi = std::numbers::pi;

double energy_of(std::span<const double> values) {
    return dot(values, values);
}

/// Noise between silent periods, which the bank needs at each end.
std::vector<double> padded_noise(int period, int periods, std::uint64_t seed) {
    std::vector<double> signal(static_cast<std::size_t>(periods + 2) * period);
    Random random(seed);
    std::generate(signal.begin() + period, signal.end() - period, [&random] { return random.uniform() - 0.5; });
    return signal;
}

void require_perfect_transform(int period, std::span<const double> cutoffs) {
    const std::vector<double> signal = padded_noise(period, *rc::gen::inRange(1, 200), *rc::gen::arbitrary<unsigned>());
    CosineBank bank(period);
    const Coefficients frames = bank.analyse(signal);
    const WaveletTree tree(frames.rows(), cutoffs);
    const std::vector<Coefficients> subbands = tree.analyse(frames);
    double total = 0;
    for (const Coefficients& subband : subbands) {
        total += energy_of(subband.values());
    }
    RC_ASSERT(std::abs(total / energy_of(signal) - 1) < 1e-10);

    std::vector<double> error = bank.synthesise(tree.synthesise(subbands));
    RC_ASSERT(error.size() == signal.size() - period);
    add_scaled(error, signal, -1);
    RC_ASSERT(10 * std::log10(energy_of(error) / energy_of(signal)) < -200);
}

/// The share of a windowed tone's energy in each subband. `frequency` is a share of the channel's width.
std::vector<double> subband_shares(std::span<const double> cutoffs, double frequency) {
    Coefficients tone(512, 2);  // In both phases, because at a cut-off a tone meets its own alias.
    for (int row = 0; row < tone.rows(); ++row) {
        tone(row, 1) = std::sin(pi * row / tone.rows()) * std::sin(pi * frequency * row);
        tone(row, 0) = std::sin(pi * row / tone.rows()) * std::cos(pi * frequency * row);
    }
    std::vector<double> shares;
    for (const Coefficients& subband : WaveletTree(tone.rows(), cutoffs).analyse(tone)) {
        shares.push_back(energy_of(subband.values()) / energy_of(tone.values()));
    }
    return shares;
}

TEST(HarmonicBandTransform, ReconstructsToMinus200DbForOddAndEvenPeriods) {
    for (const int parity : {0, 1}) {
        testing::check_property(
            [parity] {
                require_perfect_transform(2 * *rc::gen::inRange(1, 130) + parity,
                                          octave_cutoffs(*rc::gen::inRange(1, 7)));
            },
            40);
    }
}

TEST(HarmonicBandTransform, WarpedReconstructsToMinus200DbForOddAndEvenPeriods) {
    for (const int parity : {0, 1}) {
        testing::check_property(
            [parity] {
                std::vector<double> cutoffs(*rc::gen::inRange(1, 5));
                double last = 1;
                for (double& cutoff : cutoffs) {
                    cutoff = last *= *rc::gen::resize(100, rc::gen::inRange(25, 71)) / 100.0;
                }
                require_perfect_transform(2 * *rc::gen::inRange(1, 30) + parity, cutoffs);
            },
            30);
    }
}

TEST(CosineBank, MatchesItsFormula) {
    for (const int period : {6, 7}) {
        Coefficients frame(2, period);
        frame(0, 3) = 1;
        const std::vector<double> filter = CosineBank(period).synthesise(frame);
        for (int l = 0; l < 2 * period; ++l) {
            const double window = std::sqrt(2.0 / period) * std::sin(pi * (l + 0.5) / (2 * period));
            EXPECT_NEAR(filter[l], window * std::cos(pi * 3.5 * (l + (period + 1) / 2.0) / period), 1e-14);
        }
    }
}

TEST(CosineBank, HoldsEachHarmonicInItsTwoChannels) {
    for (const int period : {100, 101}) {
        std::vector<double> signal(std::size_t{4} * period);
        for (int i = 0; i < std::ssize(signal); ++i) {
            signal[i] = std::sin(2 * pi * 7 * i / period + 1);
        }
        const Coefficients frames = CosineBank(period).analyse(signal);
        EXPECT_NEAR(energy_of(frames.row(1).subspan(13, 2)), period / 2.0, 1e-9);
        EXPECT_NEAR(energy_of(frames.row(1)), period / 2.0, 1e-9);
        EXPECT_NEAR(frames(0, 13), frames(2, 13), 1e-9);
    }
}

TEST(Laguerre, OctaveCutoffsGiveZeroWarping) {
    EXPECT_THAT(warps_for(octave_cutoffs(8)), ::testing::AllOf(::testing::SizeIs(8), ::testing::Each(0.0)));
    EXPECT_EQ(WaveletTree(256, octave_cutoffs(3)).rows(3), 32);
}

TEST(Laguerre, MovesAToneToItsWarpedFrequency) {
    Coefficients tone(400, 1);
    for (int row = 0; row < tone.rows(); ++row) {
        tone(row, 0) = std::sin(pi * row / tone.rows()) * std::cos(row);
    }
    const Coefficients warped = laguerre_transform(tone, 0.3, laguerre_length(tone.rows(), 0.3));
    const std::span<const double> values = warped.values();
    EXPECT_NEAR(std::acos(dot(values.subspan(1), values) / energy_of(values)), warp_frequency(1, 0.3), 1e-3);
}

TEST(WaveletTree, SplitsAtTheChosenCutoffs) {
    const std::array cutoffs{0.35, 0.2, 0.06};
    for (std::size_t level = 0; level < cutoffs.size(); ++level) {
        const std::vector<double> shares = subband_shares(cutoffs, cutoffs[level]);
        EXPECT_NEAR(shares[level], 0.5, 0.03) << level;
        EXPECT_NEAR(shares[level + 1], 0.5, 0.03) << level;
    }
    EXPECT_GT(subband_shares(cutoffs, 0.02).back(), 0.999);
}

}  // namespace
}  // namespace ghostnote::wavelet
