#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <utility>

#include "common/base/audio.hpp"
#include "common/conceal/gap.hpp"
#include "common/model/description.hpp"

namespace ghostnote {

/// How the user asks for lost frames to be filled.
enum class Method : std::uint8_t {
    automatic,  ///< The donor that the header names for each frame.
    beat,
    passage,  ///< Texture restoration: an earlier passage that sounds alike. Flags and JSON call it "texture".
    texture_model,
    repeat,
    beat_pcm,      ///< Baseline: as `beat`, with entries that are sent as samples.
    predict,       ///< Baseline: autoregression alone.
    repeat_plain,  ///< Baseline: the frame before, with no splice.
    opus,          ///< Baseline: libopus's own concealment.
    silence,       ///< Baseline.
};

inline constexpr std::array<std::pair<std::string_view, Method>, 10> method_names{{
    {"auto", Method::automatic},
    {"beat", Method::beat},
    {"texture", Method::passage},
    {"texture-model", Method::texture_model},
    {"repeat", Method::repeat},
    {"beat-pcm", Method::beat_pcm},
    {"predict", Method::predict},
    {"repeat-plain", Method::repeat_plain},
    {"opus", Method::opus},
    {"silence", Method::silence},
}};

inline constexpr std::size_t max_pointers = 4;

/// How much time and memory the concealer spends. The defaults are the most. One header serves any effort.
struct Effort {
    int history_samples = max_lag;
    std::size_t pointers = max_pointers;         ///< How many passages may be averaged.
    int closed_frames = Gap::max_closed_frames;  ///< From how far off the sound after a gap is used.
    bool refit = true;                           ///< The predictor is fitted a second time, across a first fill.
    bool average_magnitudes = true;              ///< The donors' magnitude spectrograms are averaged too.
};

inline constexpr Effort low_power{.history_samples = 20 * sample_rate,
                                  .pointers = 1,
                                  .closed_frames = 1,
                                  .refit = false,
                                  .average_magnitudes = false};

/// Where the sound of one frame came from.
enum class Source : std::uint8_t {
    packet,
    beat,
    passage,
    texture_model,
    repeat,
    beat_pcm,
    predict,
    repeat_plain,
    opus,
    silence,  ///< Lost, and left silent: by request, or because a long gap has faded out.
};

inline constexpr std::array<std::string_view, 10> source_names{
    "packet", "beat", "texture", "texture-model", "repeat", "beat-pcm", "predict", "repeat-plain", "opus", "silence"};

}  // namespace ghostnote
