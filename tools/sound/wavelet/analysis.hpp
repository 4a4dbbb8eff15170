#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "common/base/audio.hpp"
#include "tools/sound/wavelet/model.hpp"

namespace ghostnote::wavelet {

/// A mono note, and what to call it in an error.
struct NamedNote {
    const Audio& audio;
    std::string_view name;
};

struct TransformSettings {
    /// By default the scale band gets a row about every 20 ms, whatever the pitch. A short note may get fewer.
    std::optional<int> levels;

    /// Warps the frequency axis to cut-offs that are fitted to the note's sidebands.
    bool fit_cutoffs = false;

    /// Or to these, which also give the number of levels. They must be `are_within_reach` of `max_warp`.
    std::vector<double> cutoffs;
};

struct LayerAnalysis {
    Coefficients frames;
    std::vector<Coefficients> subbands;
};

/// A note that is transformed, but not yet quantised.
struct NoteAnalysis {
    NoteModel bare_model;  ///< All but the contents of its layers.
    double power = 0;      ///< The sound's mean square.
    LayerAnalysis steady;
    std::vector<LayerAnalysis> transients;
};

/// Throws an `Error` that begins with the note's name if it has no steady pitch, or is too short or too long.
NoteAnalysis analyse_note(const NamedNote& note, const TransformSettings& settings);

}  // namespace ghostnote::wavelet
