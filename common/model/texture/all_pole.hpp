#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/bytes.hpp"
#include "common/model/texture/framing.hpp"

namespace ghostnote {

inline constexpr std::size_t colour_order = 40;    ///< Of time-domain LPC, which follows a frame's spectrum.
inline constexpr std::size_t envelope_order = 10;  ///< Of frequency-domain LPC, which follows its power in time.

/// A reflection coefficient as its arcsine, in steps of pi / 256. Every code stands for a value inside (-1, 1), so
/// every list of codes is a stable filter.
using ReflectionCode = std::int8_t;

ReflectionCode reflection_code(double reflection);
double reflection_value(ReflectionCode code);
void encode_reflections(std::span<const double> reflection, std::span<ReflectionCode> codes);

void write_reflections(std::span<const ReflectionCode> codes, ByteWriter& out);
void read_reflections(ByteReader& in, std::span<ReflectionCode> codes);

/// Fits all-pole models to curves of power, and draws them again. The two halves of time-frequency LPC are this one
/// thing on two axes: a signal's autocorrelation is the cosine transform of its power over frequency, and the
/// autocorrelation of its DCT is the cosine transform of its power over time.
/// Allocates only when constructed. No order may exceed that of the axis.
class AllPoleAxis {
public:
    /// Time-domain LPC, over the bins of the FFT. The axis is warped to give half of the poles to the lowest 2 kHz.
    static AllPoleAxis over_frequency(const Framing& framing);

    /// Frequency-domain LPC, over the samples of a frame.
    static AllPoleAxis over_time(const Framing& framing);

    /// Fills `reflection`, and returns the gain: the power of the prediction error.
    double fit(std::span<const float> powers, std::span<double> reflection);

    /// The model's curve, with a mean of 1. Every value is positive.
    void draw(std::span<const ReflectionCode> codes, std::span<float> powers);

private:
    AllPoleAxis(std::span<const double> angles, std::size_t order);

    [[nodiscard]] std::span<const double> cosines(std::size_t lag) const;

    std::vector<double> weights_;  ///< Each point's share of the axis.
    std::vector<double> cosines_;  ///< For each lag in turn, a value for each point.
    std::vector<double> curve_;
};

}  // namespace ghostnote
