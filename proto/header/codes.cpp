#include "proto/header/codes.hpp"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <numbers>
#include <numeric>
#include <span>
#include <type_traits>

#include "common/dsp/decibels.hpp"
#include "common/model/texture/all_pole.hpp"

namespace ghostnote {

// Frames and sections.
namespace {

/// A whole number of steps as a code from `least` to `most`.
template <typename Code>
Code limited(float steps, int least, int most) {
    return static_cast<Code>(std::clamp(steps, static_cast<float>(least), static_cast<float>(most)));
}

std::array<std::uint8_t, level_bands> quantise_levels(const Levels& levels, LevelScale scale) {
    std::array<std::uint8_t, level_bands> codes{};
    std::ranges::transform(levels.db, codes.begin(), [scale](float db) {
        const float steps =
            (db + static_cast<float>(scale.floor_below_db)) * 10 / static_cast<float>(scale.step_tenths_db);
        return limited<std::uint8_t>(std::round(steps), 0, LevelScale::max_level);
    });
    return codes;
}

Levels dequantise_levels(std::span<const std::uint8_t, level_bands> codes, LevelScale scale) {
    constexpr float loudest_db = 30;  // No header can make a fill louder than this.
    Levels levels{.step_db = static_cast<float>(scale.step_tenths_db) / 10,
                  .floor_db = -static_cast<float>(scale.floor_below_db)};
    std::ranges::transform(codes, levels.db.begin(), [&](std::uint8_t code) {
        return std::min(static_cast<float>(code) * levels.step_db + levels.floor_db, loudest_db);
    });
    return levels;
}

CeilingCodes quantise_ceiling(const Ceiling& ceiling) {
    using Codes = CeilingCodes;
    const float height = std::ceil((ceiling.height_db - Ceiling::lowest_db) / Codes::step_db);
    Codes codes{.height = limited<std::uint8_t>(height, 0, Codes::max_height),
                .lean = limited<std::int8_t>(ceiling.lean_db / Codes::step_db, -Codes::max_lean, Codes::max_lean)};
    std::ranges::transform(ceiling.drops_db, codes.drops.begin(),
                           [](float db) { return limited<std::uint8_t>(db / Codes::drop_db, 0, Codes::max_drop); });
    return codes;
}

Ceiling dequantise_ceiling(const CeilingCodes& codes) {
    Ceiling ceiling{.height_db = Ceiling::lowest_db + CeilingCodes::step_db * static_cast<float>(codes.height),
                    .lean_db = CeilingCodes::step_db * static_cast<float>(codes.lean)};
    std::ranges::transform(codes.drops, ceiling.drops_db.begin(),
                           [](std::uint8_t drop) { return CeilingCodes::drop_db * static_cast<float>(drop); });
    return ceiling;
}

HitCodes quantise_hit(const FrameHit& hit) {
    const float gain_steps = std::round(2 * power_to_db(hit.gain) / HitCodes::gain_step_db);
    return {.step = static_cast<std::uint8_t>(hit.offset / HitCodes::step_samples),
            .entry = hit.entry,
            .gain_steps = limited<std::int8_t>(gain_steps, -HitCodes::max_gain_steps, HitCodes::max_gain_steps)};
}

FrameHit dequantise_hit(const HitCodes& codes) {
    return {.offset = codes.step * HitCodes::step_samples + HitCodes::step_samples / 2,
            .entry = codes.entry,
            .gain = db_to_amplitude(HitCodes::gain_step_db * static_cast<float>(codes.gain_steps))};
}

}  // namespace

LevelScale scale_for(std::span<const FrameDescription> frames, int step_tenths_db) {
    constexpr float range_db = 75;
    float loudest_db = -200;
    for (const FrameDescription& frame : frames) {
        loudest_db = std::max(loudest_db, std::ranges::max(frame.levels.db));
    }
    return {limited<std::uint8_t>(range_db - loudest_db, 0, LevelScale::lowest_floor_db),
            static_cast<std::uint8_t>(std::clamp(step_tenths_db, LevelScale::finest_step, LevelScale::coarsest_step))};
}

FrameCodes quantise(const FrameDescription& frame, LevelScale scale) {
    return {.lag = frame.lag,
            .short_gap = frame.short_gap,
            .long_gap = frame.long_gap,
            .levels = quantise_levels(frame.levels, scale),
            .ceiling = quantise_ceiling(frame.ceiling),
            .hit = frame.hit ? std::optional(quantise_hit(*frame.hit)) : std::nullopt};
}

FrameDescription dequantise(const FrameCodes& codes, LevelScale scale) {
    return {.lag = codes.lag,
            .short_gap = codes.short_gap,
            .long_gap = codes.long_gap,
            .levels = dequantise_levels(codes.levels, scale),
            .ceiling = dequantise_ceiling(codes.ceiling),
            .hit = codes.hit ? std::optional(dequantise_hit(*codes.hit)) : std::nullopt};
}

SectionCodes quantise(const Section& section, LevelScale scale) {
    SectionCodes codes{.index = section.index,
                       .frame_count = static_cast<int>(section.frames.size()),
                       .scale = scale,
                       .texture = section.texture};
    std::ranges::transform(section.frames, codes.frames.begin(),
                           [scale](const FrameDescription& frame) { return quantise(frame, scale); });
    return codes;
}

void dequantise(const SectionCodes& codes, Section& section) {
    section.index = codes.index;
    section.texture = codes.texture;
    section.frames.resize(codes.frame_count);
    std::ranges::transform(std::span(codes.frames).first(codes.frame_count), section.frames.begin(),
                           [&](const FrameCodes& frame) { return dequantise(frame, codes.scale); });
}

UnitCodes quantise_unit(std::span<const FrameDescription> frames, int step_tenths_db) {
    const auto rounded = [](int value, int step) {
        return static_cast<std::uint8_t>((value + step / 2) / step * step);
    };
    const LevelScale wanted = scale_for(frames, step_tenths_db);
    UnitCodes codes{.frame_count = static_cast<int>(frames.size()),
                    .scale = {rounded(wanted.floor_below_db, UnitCodes::floor_step_db),
                              rounded(wanted.step_tenths_db, UnitCodes::step_tenths_db)}};
    std::ranges::transform(frames, codes.frames.begin(),
                           [&](const FrameDescription& frame) { return quantise(frame, codes.scale); });
    // A level that is only just over the edge of the last one is not worth the bits of a change.
    constexpr float reach = 0.6F;
    for (std::size_t frame = 1; frame < frames.size(); ++frame) {
        const Levels last = dequantise_levels(codes.frames[frame - 1].levels, codes.scale);
        for (std::size_t band = 0; band < level_bands; ++band) {
            if (std::abs(frames[frame].levels.db[band] - last.db[band]) < reach * last.step_db) {
                codes.frames[frame].levels[band] = codes.frames[frame - 1].levels[band];
            }
        }
    }
    return codes;
}

// Codebook entries.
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

// The texture model, whose fields are codes already.
static_assert(std::is_trivially_copyable_v<CompactTexture> && sizeof(CompactTexture) == packed_texture_bytes);

void pack(const CompactTexture& texture, ByteWriter& out) {
    out.u8(texture.din_level);
    write_reflections(texture.din_colour, out);
    for (const CompactTexture::EventClass& kind : texture.classes) {
        out.append(std::array{kind.level, kind.rate, kind.spread, kind.decay});
        write_reflections(kind.colour, out);
        write_reflections(kind.envelope, out);
    }
}

CompactTexture unpack_texture(ByteReader& in) {
    CompactTexture texture{.din_level = in.u8()};
    read_reflections(in, texture.din_colour);
    for (CompactTexture::EventClass& kind : texture.classes) {
        kind = {.level = in.u8(), .rate = in.u8(), .spread = in.u8(), .decay = in.u8()};
        read_reflections(in, kind.colour);
        read_reflections(in, kind.envelope);
    }
    return texture;
}

}  // namespace ghostnote
