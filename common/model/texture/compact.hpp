#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>

#include "common/base/audio.hpp"

// The time-frequency LPC model in the form that a stream's header carries: one section of a track, mono, at
// `sample_rate`. It keeps the din, and one typical event for each class.
namespace ghostnote {

/// Every field is a code, and every code is valid: filters are stable and levels are finite. All zeros is silence.
struct CompactTexture {
    struct EventClass {
        std::uint8_t level = 0;                 ///< The mean power that the class adds to the din.
        std::uint8_t rate = 0;                  ///< The chance that an event begins in a frame.
        std::uint8_t spread = 0;                ///< How much the events differ in strength.
        std::uint8_t decay = 0;                 ///< The share of an event's power that is left a frame later.
        std::array<std::int8_t, 8> colour{};    ///< Time-domain LPC, on top of the din's colour.
        std::array<std::int8_t, 4> envelope{};  ///< Frequency-domain LPC of an event's first frame.

        bool operator==(const EventClass&) const = default;
    };

    std::uint8_t din_level = 0;
    std::array<std::int8_t, 31> din_colour{};
    std::array<EventClass, 2> classes{};

    bool operator==(const CompactTexture&) const = default;
};

// What the codes of an `EventClass` stand for. The fit and the synthesis share these.
inline constexpr int compact_event_frames = 24;  ///< The longest event: a quarter of a second.
inline constexpr float compact_decay_step = 1.0F / 256;
inline constexpr float compact_spread_step_db = 0.05F;  ///< Strengths lie evenly, in dB, this far to either side.

/// The chance that an event begins in a frame: 1 for code 0, and less from there.
double compact_rate(std::uint8_t code);
std::uint8_t compact_rate_code(double chance);

/// Plays any stretch of the endless sound that a model and a seed stand for. Allocates only when constructed.
class CompactTextureSynthesiser {
public:
    CompactTextureSynthesiser();
    CompactTextureSynthesiser(CompactTextureSynthesiser&&) noexcept;
    CompactTextureSynthesiser& operator=(CompactTextureSynthesiser&&) noexcept;
    ~CompactTextureSynthesiser();

    /// Overwrites `out`, of any length, with the samples from `position` on, which may be negative. They are at the
    /// level of the original, within `max_compact_amplitude`, and depend only on the arguments, so stretches that
    /// overlap agree exactly. Different seeds give uncorrelated sound. The filters of the last model are kept, so
    /// a call with another model takes longer.
    void render(const CompactTexture& texture, SampleIndex position, std::uint64_t seed, std::span<float> out);

private:
    class State;
    std::unique_ptr<State> state_;
};

inline constexpr float max_compact_amplitude = 4;

}  // namespace ghostnote
