#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/base/audio.hpp"
#include "common/model/texture/all_pole.hpp"
#include "common/model/texture/framing.hpp"

// The time-frequency LPC model of Zhu and Wyse, "Sound Texture Modeling and Time-Frequency LPC": a din of filtered
// noise, and events that arrive at random. It holds codes, so a model in memory is exactly the model in its file.
namespace ghostnote {

inline constexpr std::size_t max_texture_entries = 20;
inline constexpr std::size_t max_event_classes = 6;
inline constexpr std::size_t max_event_frames = 255;
inline constexpr std::uint8_t max_event_gain = 127;

struct EventFrame {
    std::uint8_t gain = 0;      ///< In steps of `level_step_db`, with 0 dB at `max_event_gain`.
    std::uint8_t colour = 0;    ///< An index into `TextureModel::colours`.
    std::uint8_t envelope = 0;  ///< An index into `TextureModel::envelopes`.

    bool operator==(const EventFrame&) const = default;
};

/// From 1 to `max_event_frames` frames, in their original order.
using TextureEvent = std::vector<EventFrame>;

struct TextureEventClass {
    std::uint32_t events_per_hour = 0;  ///< At least 1.
    std::vector<TextureEvent> events;   ///< At least 1.

    bool operator==(const TextureEventClass&) const = default;
};

/// A random drift of the level in each band. It puts back the variety that a steady din and a small codebook lack.
struct LevelDrift {
    std::uint8_t coherence = 0;        ///< The correlation of neighbouring bands, in 256ths.
    std::vector<std::uint8_t> depths;  ///< For each band, the standard deviation in steps of `drift_step_db`.

    bool operator==(const LevelDrift&) const = default;
};

inline constexpr float drift_step_db = 0.05F;

/// The time constant of each drift, in hops.
inline constexpr std::array<float, 3> drift_hops{1.5F, 8, 60};

/// A channel is a mix of the modelled sound and of a decorrelated copy, which has the same events on other noise.
struct ChannelMix {
    static constexpr std::int16_t unity = 4096;

    std::int16_t sound = unity;
    std::int16_t decorrelated = 0;

    bool operator==(const ChannelMix&) const = default;
};

/// Each list of levels or depths has one for each band of `Framing(rate)`.
struct TextureModel {
    int rate = sample_rate;
    std::vector<ChannelMix> channels{1};  ///< One or two.
    std::vector<LevelCode> din_levels;
    std::vector<LevelCode> event_levels;  ///< The spectrum that all events share, on top of their colours.
    std::array<LevelDrift, drift_hops.size()> drifts;
    std::vector<std::array<ReflectionCode, colour_order>> colours;
    std::vector<std::array<ReflectionCode, envelope_order>> envelopes;
    std::vector<TextureEventClass> classes;

    bool operator==(const TextureModel&) const = default;
};

}  // namespace ghostnote
