#pragma once

#include <cstddef>
#include <cstdint>

#include "common/base/progress.hpp"
#include "tools/sound/recording.hpp"

// Unconstrained synthesis, after Georg Holzmann, "Audio Textures".
namespace ghostnote {

inline constexpr double min_extend_input_seconds = 1;

struct ExtendSettings {
    double seconds = 0;
    std::uint64_t seed = 1;
    double time_scale = 1;       ///< From 0.5 to 2: how much longer each sub-clip lasts.
    double pitch_semitones = 0;  ///< From -12 to 12.

    // How far each quantity drifts at random, either way.
    double vary_time_percent = 0;     ///< Up to 50.
    double vary_pitch_semitones = 0;  ///< Up to 6.
    double vary_level_db = 0;         ///< Up to 12.
};

struct ExtendReport {
    std::size_t sub_clips = 0;
    std::size_t used = 0;
};

/// Gives `sink` exactly `settings.seconds` of sound like the recording's, at its rate and in its channels.
/// Throws `Error`, before any sound, if the recording is silent or too short.
ExtendReport extend(const Recording& recording, const ExtendSettings& settings, const BlockSink& sink,
                    const Progress& progress = {});

}  // namespace ghostnote
