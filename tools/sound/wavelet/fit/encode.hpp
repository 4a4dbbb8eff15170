#pragma once

#include "common/base/bytes.hpp"
#include "tools/sound/wavelet/fit/analysis.hpp"
#include "tools/sound/wavelet/fit/quantise.hpp"

namespace ghostnote::wavelet {

struct EncodeSettings {
    double ratio = 40;  ///< At least 1. The file is at least this many times smaller than the note as 16-bit samples.
    TransformSettings transform;
    ModelSettings model;
};

/// The file of the most precise model of a note that meets the ratio.
/// Throws an `Error` if none does, and as `analyse_note` does.
Bytes encode_note(const NamedNote& note, const EncodeSettings& settings);

}  // namespace ghostnote::wavelet
