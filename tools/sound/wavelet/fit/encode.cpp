#include "tools/sound/wavelet/fit/encode.hpp"

#include <cmath>
#include <utility>

#include "common/base/error.hpp"
#include "tools/sound/wavelet/model/model_file.hpp"

namespace ghostnote::wavelet {
namespace {

/// The share of a file that may go to all but the kept coefficients, before its tiles are made wider.
constexpr double greatest_overhead = 0.45;

/// `file` is that of the greatest trim, and fits.
Bytes refine_to_budget(const Quantiser& quantiser, Bytes file, std::size_t budget) {
    int too_fine = Quantiser::finest_trim - 1;
    for (int fits = max_trim; fits - too_fine > 1;) {
        const int trim = too_fine + (fits - too_fine) / 2;
        if (Bytes trial = write_note_model(quantiser.model(trim)); trial.size() <= budget) {
            fits = trim;
            file = std::move(trial);
        } else {
            too_fine = trim;
        }
    }
    return file;
}

}  // namespace

Bytes encode_note(const NamedNote& note, const EncodeSettings& settings) {
    const NoteAnalysis analysis = analyse_note(note, settings.transform);
    const double pcm_bytes = 2.0 * analysis.outline.samples;
    const double budget = std::floor(pcm_bytes / settings.ratio);
    for (int coarseness = 0;; ++coarseness) {
        const Quantiser quantiser(analysis, settings.model, coarseness);
        Bytes barest = write_note_model(quantiser.model(max_trim));
        const auto overhead = static_cast<double>(barest.size());
        if (overhead <= budget * (coarseness < max_coarseness ? greatest_overhead : 1)) {
            return refine_to_budget(quantiser, std::move(barest), static_cast<std::size_t>(budget));
        }
        if (coarseness == max_coarseness) {
            throw Error("{}: a ratio of {} leaves {} bytes, and the smallest model of this note takes {}", note.name,
                        settings.ratio, budget, overhead);
        }
    }
}

}  // namespace ghostnote::wavelet
