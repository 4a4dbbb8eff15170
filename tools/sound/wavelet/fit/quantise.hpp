#pragma once

#include <vector>

#include "tools/sound/wavelet/fit/analysis.hpp"
#include "tools/sound/wavelet/model/layout.hpp"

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
    NoteModel outline_;  ///< With its steps.
};

}  // namespace ghostnote::wavelet
