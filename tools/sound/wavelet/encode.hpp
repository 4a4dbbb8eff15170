#pragma once

#include <span>

#include "common/base/bytes.hpp"
#include "tools/sound/wavelet/analysis.hpp"
#include "tools/sound/wavelet/layout.hpp"

// Turns a transformed note into a model: steps that follow what the note masks, the coefficients that are worth
// keeping, and noise in place of the others.
namespace ghostnote::wavelet {

struct ModelSettings {
    NoiseModel noise_model = NoiseModel::filtered;
    bool noise_is_fixed = false;

    /// Keeps the few coefficients of the noise sidebands that stand out from what masks them, such as a partial that is
    /// off its harmonic. Without them the model is the paper's.
    bool keep_outliers = true;
};

/// Makes models of one note, at any precision. The analysis must outlive it.
class Quantiser {
public:
    /// At this trim the error is about as small as that of 16-bit samples.
    static constexpr int finest_trim = -288;

    Quantiser(const NoteAnalysis& analysis, const ModelSettings& settings, int coarseness);

    /// `trim` is from `finest_trim` to `max_trim`, at which next to nothing is kept.
    [[nodiscard]] NoteModel model(int trim) const;

private:
    const NoteAnalysis& analysis_;
    ModelSettings settings_;
    NoteModel bare_model_;  ///< The analysis's, with the settings and the steps filled in.
};

struct EncodeSettings {
    double ratio = 40;  ///< At least 1. The file is at least this many times smaller than the note as 16-bit samples.
    TransformSettings transform;
    ModelSettings model;
};

/// The file of the most precise model of a note that meets the ratio.
/// Throws an `Error` if none does, and as `analyse_note` does.
Bytes encode_note(const NamedNote& note, const EncodeSettings& settings);

/// Replaces the levels of a note's noise subbands, in each group, with the nearest that obey the 1/f law.
void impose_law(std::span<Subband> subbands);

}  // namespace ghostnote::wavelet
