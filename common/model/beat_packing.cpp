#include "common/model/beat_packing.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <numbers>
#include <numeric>

namespace ghostnote {
namespace {

/// Evenly spaced values: code n stands for `first + n * step`.
struct Field {
    int bits;
    double first;
    double step;

    [[nodiscard]] unsigned code(double value) const {
        const double position = std::round((value - first) / step);
        return position > 0 ? static_cast<unsigned>(std::min(position, (1 << bits) - 1.0)) : 0;  // NaN gives 0
    }
    [[nodiscard]] double value(unsigned code) const { return first + code * step; }
};

/// A reflection coefficient is sent as its arcsine, which is finest near -1 and 1, where the spectrum is most sensitive
/// to it. The codes lie in the middle of equal steps, so none reaches either end.
constexpr Field arcsine_field(int bits) {
    const double step = std::numbers::pi / (1 << bits);
    return {bits, (step - std::numbers::pi) / 2, step};
}

constexpr std::array<int, beat_lpc_order> reflection_bits{7, 6, 5, 5, 5, 5, 5, 4, 4, 4, 4, 4};
constexpr Field root_peak_field{5, 0, 1.0 / 32};          // The square root of the peak's position, from 0 to 1.
constexpr Field log2_energy_field{7, -40, 0.5};           // 1.5 dB steps, from -120 to 71 dB.
constexpr Field log2_pitch_field{7, 0, 2.3219280 / 127};  // In octaves over the lowest pitch; log2(5) in all.
constexpr Field salience_field{3, 0, 1.0 / 8};

static_assert(std::reduce(reflection_bits.begin(), reflection_bits.end()) + root_peak_field.bits +
                  log2_energy_field.bits + log2_pitch_field.bits + salience_field.bits ==
              8 * packed_beat_bytes);

constexpr double beat_seconds = static_cast<double>(beat_samples) / sample_rate;
constexpr double lowest_pitch_hz = 100;

/// The packed entry as one big-endian number. Fields go in at the low end and come out at the high end.
class PackedBits {
public:
    void put(unsigned code, int width) { bits_ = bits_ << width | Bits(code); }

    unsigned take(int width) {
        const auto code = static_cast<unsigned>((bits_ >> (bits_.size() - width)).to_ulong());
        bits_ <<= width;
        return code;
    }

    void put(const Field& field, double value) { put(field.code(value), field.bits); }
    double take(const Field& field) { return field.value(take(field.bits)); }

private:
    using Bits = std::bitset<8 * packed_beat_bytes>;
    Bits bits_;
};

PackedBits encode(const BeatParameters& beat) {
    PackedBits bits;
    for (std::size_t i = 0; i < beat.reflection.size(); ++i) {
        bits.put(arcsine_field(reflection_bits[i]), std::asin(std::clamp<double>(beat.reflection[i], -1, 1)));
    }
    bits.put(root_peak_field, std::sqrt(beat.peak_seconds / beat_seconds));
    bits.put(log2_energy_field, std::log2(beat.energy));
    bits.put(log2_pitch_field, std::log2(beat.pitch_hz / lowest_pitch_hz));
    bits.put(salience_field, beat.salience);
    return bits;
}

BeatParameters decode(PackedBits bits) {
    BeatParameters beat;
    for (std::size_t i = 0; i < beat.reflection.size(); ++i) {
        beat.reflection[i] = static_cast<float>(std::sin(bits.take(arcsine_field(reflection_bits[i]))));
    }
    beat.peak_seconds = static_cast<float>(std::pow(bits.take(root_peak_field), 2) * beat_seconds);
    beat.energy = static_cast<float>(std::exp2(bits.take(log2_energy_field)));
    beat.pitch_hz = static_cast<float>(std::exp2(bits.take(log2_pitch_field)) * lowest_pitch_hz);
    beat.salience = static_cast<float>(bits.take(salience_field));
    return beat;
}

}  // namespace

void pack(const BeatParameters& beat, ByteWriter& out) {
    PackedBits bits = encode(beat);
    for (std::size_t byte = 0; byte < packed_beat_bytes; ++byte) {
        out.u8(static_cast<std::uint8_t>(bits.take(8)));
    }
}

BeatParameters unpack_beat(ByteReader& in) {
    PackedBits bits;
    for (std::size_t byte = 0; byte < packed_beat_bytes; ++byte) {
        bits.put(in.u8(), 8);
    }
    return decode(bits);
}

BeatParameters quantised(const BeatParameters& beat) {
    return decode(encode(beat));
}

}  // namespace ghostnote
