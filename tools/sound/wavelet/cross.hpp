#pragma once

#include "tools/sound/wavelet/analysis.hpp"
#include "tools/sound/wavelet/model.hpp"

namespace ghostnote::wavelet {

/// One note's transients and harmonics, with the noise sidebands of another of any pitch, rate and length.
/// The noise keeps its colour in Hz and its strength against its own harmonics, gathers around the new harmonics, and
/// rises and falls with them. Throws as `analyse_note` does.
NoteModel cross_notes(const NamedNote& harmonics, const NamedNote& noise);

}  // namespace ghostnote::wavelet
